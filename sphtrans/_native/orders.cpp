// Runs a list of groups of orders of the Legendre stage, each by its own operator.
#include "orders.hpp"

namespace sphtrans {
namespace {

// x − x is zero if x is finite, and NaN if not.
template <class Real>
bool all_finite(const OrderGroup<Real>& group, int field) {
  constexpr int L = LANES<Real>;
  Vector<Real> zeros[4] = {};
  Real zero = 0;
  for (int m = group.base; m < group.base + 2 * group.orders; m += 2) {
    const Real* values = group.series(field, m) + 2 * m;
    const int count = 2 * (group.geometry.lmax + 1 - m);
    auto take = [&](int v, int i) INLINED { zeros[v] += load(values + i) - load(values + i); };
    if (count < L) {
      for (int i = 0; i < count; ++i) zero += values[i] - values[i];
      continue;
    }
    for (int i = 0; i < count; i += 4 * L)
      EACH(v, 4) take(v, std::min(i + v * L, count - L));
  }
  const Vector<Real> sum = (zeros[0] + zeros[1]) + (zeros[2] + zeros[3]);
  bool finite = zero == 0;
  EACH(lane, L) finite &= sum[lane] == 0;
  return finite;
}

struct OrderList {
  std::shared_ptr<Geometry> geometry;
  std::vector<int> bases, counts;
  std::vector<std::shared_ptr<OrderOperator>> operators;

  // Returns the first field whose coefficients are not all finite, or −1.
  template <bool Synthesize, class Real>
  int run(Real* coeffs, size_t fields, size_t length, Out<Real, 5> array,
          const Reach* reach) const {
    static thread_local OrderScratch scratch;
    const int64_t lmax = geometry->lmax, mmax = geometry->mmax;
    Modes<Real> modes(array, mmax + 1);
    require(int(fields) <= modes.fields && modes.pairs == int(geometry->sine.size()) &&
                int64_t(length) == (mmax + 1) * (2 * lmax + 2 - mmax),
            "coefficients or modes have the wrong shape");
    modes.fields = fields;
    size_t spoiled = fields;
    for (size_t i = 0; i < bases.size(); ++i) {
      if (reach) modes.pairs = reach->pairs.at(bases[i]);
      const bool last = i + 1 == bases.size();
      OrderGroup<Real> group{*geometry,
                             bases[i],
                             counts[i],
                             coeffs,
                             ptrdiff_t(length),
                             modes,
                             scratch,
                             last ? 0 : bases[i + 1],
                             last ? 0 : counts[i + 1]};
      Synthesize ? operators[i]->synthesize(group) : operators[i]->analyze(group);
      for (size_t field = 0; field < spoiled; ++field)
        if (!all_finite(group, field)) spoiled = field;
    }
    return spoiled < fields ? spoiled : -1;
  }
};

template <class Real>
void bind_runs(nb::class_<OrderList>& list) {
  auto exact = nb::arg().noconvert();
  list.def(
      "synthesize",
      [](const OrderList& self, In<Real, 2> coeffs, Out<Real, 5> modes, const Reach* reach) {
        return self.run<true>(const_cast<Real*>(coeffs.data()), coeffs.shape(0), coeffs.shape(1),
                              modes, reach);
      },
      exact, exact, nb::arg().none(), WithoutGil());
  list.def(
      "analyze",
      [](const OrderList& self, Out<Real, 2> coeffs, Out<Real, 5> modes, const Reach* reach) {
        return self.run<false>(coeffs.data(), coeffs.shape(0), coeffs.shape(1), modes, reach);
      },
      exact, exact, nb::arg().none(), WithoutGil());
}

}  // namespace

static Binding orders_binding([](nb::module_& module) {
  nb::class_<Geometry>(module, "Geometry")
      .def("__init__", [](Geometry* self, int lmax, int mmax, In<double> sine,
                          In<double, 2> tables) {
        require(tables.shape(0) == 4 && int(tables.shape(1)) >= 2 * lmax + 6 &&
                    sine.size() % (2 * BLOCK) == 0,
                "tables are too short");
        auto row = [&](int i) {
          return std::vector<double>(&tables(i, 0), &tables(i, 0) + tables.shape(1));
        };
        new (self) Geometry{lmax,   mmax,  {sine.data(), sine.data() + sine.size()}, row(0), row(1),
                            row(2), row(3)};
      });
  nb::class_<Reach>(module, "Reach")
      .def("__init__",
           [](Reach* self, std::vector<int> orders, std::vector<int> pairs) {
             new (self) Reach{orders, pairs};
           })
      .def_prop_ro("tiles", [](const Reach& self) {
        return std::count_if(self.orders.begin(), self.orders.end(), [](int n) { return n > 0; });
      });
  nb::class_<OrderOperator>(module, "OrderOperator");
  nb::class_<OrderList> list(module, "OrderList");
  list.def("__init__",
           [](OrderList* self, std::shared_ptr<Geometry> geometry, std::vector<int> bases,
              std::vector<int> counts, std::vector<std::shared_ptr<OrderOperator>> operators) {
             require(bases.size() == operators.size() && counts.size() == bases.size(),
                     "need one operator for each group");
             new (self) OrderList{geometry, bases, counts, operators};
           });
  bind_runs<double>(list);
  bind_runs<float>(list);
});

}  // namespace sphtrans
