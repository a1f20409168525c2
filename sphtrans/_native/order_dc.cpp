// An order by divide and conquer: Uᵀ takes coefficients to the eigenvalues of the x² tridiagonal,
// and one more Cauchy sum (Christoffel-Darboux) takes those values to the rings.
#include "orders.hpp"

namespace sphtrans {
namespace {

// Sums of one family of functions at the rings. Rings past the last target are negligible.
struct Series {
  std::shared_ptr<Tree> tree;
  ScaledCauchy to_rings;

  // From x, which has C columns and is overwritten, to the parts `first` to first + C of the modes.
  template <int C, class Real>
  void synthesize(double* x, const OrderData<Real>& data, const Modes<Real>& modes, int first) const {
    tree->apply(true, x, C, data.scratch.tree);
    const int count = to_rings.targets();
    modes.template prefetch<1>(0, modes.pairs);
    const double* y = to_rings.unscaled_product<C>(x, data.scratch.tree);
    for (int j = 0; j < count; ++j) EACH(c, C) *modes.at(j, first + c) = y[j * C + c] * factor(data, j, first + c);
    for (int j = count; j < round_up(count, W); ++j) EACH(c, C) *modes.at(j, first + c) = 0;
    for (int j = round_up(count, W); j < modes.pairs; j += W) EACH(c, C) narrow(modes.at(j, first + c), Vec{});
  }

  template <int C, class Real>
  void analyze(double* x, const OrderData<Real>& data, const Modes<Real>& modes, int first) const {
    const int count = to_rings.targets();
    double* y = data.scratch.tree.in.get(count * C);
    for (int j = 0; j < count; ++j) EACH(c, C) y[j * C + c] = *modes.at(j, first + c) * factor(data, j, first + c);
    modes.slice(0, data.order < data.geometry.mmax).template prefetch<0>(0, count);
    std::fill_n(x, tree->rows * C, 0);
    to_rings.transposed_product<C>(y, x, data.scratch.tree);
    tree->apply(false, x, C, data.scratch.tree);
  }

  template <class Real>
  INLINE double factor(const OrderData<Real>& data, int pair, int part) const {
    return part < 2 ? to_rings.scale[pair] : to_rings.scale[pair] * data.geometry.sine[pair];
  }
};

// One tree, of the q_k, for both parities.
struct SharedTree {
  Series series;

  template <class Real>
  void synthesize(const OrderData<Real>& data) const {
    const double* epsilon = data.couplings();
    double* x = data.scratch.terms.get(4 * series.tree->rows);
    for (int field = 0; field < data.modes.fields; ++field) {
      to_shared_rows(data.coeffs + field * data.coeff_stride, data.degrees(), epsilon, [](int) { return 1.0; }, x);
      series.synthesize<4>(x, data, data.modes.slice(field, 0), 0);
    }
  }
  template <class Real>
  void analyze(const OrderData<Real>& data) const {
    const double* epsilon = data.couplings();
    double* x = data.scratch.terms.get(4 * series.tree->rows);
    for (int field = 0; field < data.modes.fields; ++field) {
      series.analyze<4>(x, data, data.modes.slice(field, 0), 0);
      from_shared_rows(x, data.degrees(), epsilon, [](int) { return 1.0; }, data.coeffs + field * data.coeff_stride);
    }
  }
};

// A tree for each parity, which avoids the shared tree's cancellation near the equator.
struct TreePerParity {
  Series series[2];

  template <class Real>
  void synthesize(const OrderData<Real>& data) const {
    for (int field = 0; field < data.modes.fields; ++field)
      for (int parity = 0; parity < 2; ++parity) {
        const Real* a = data.coeffs + field * data.coeff_stride + 2 * parity;
        const int rows = series[parity].tree->rows;
        double* x = data.scratch.terms.get(2 * rows);
        for (int k = 0; k < rows; ++k) store(x + 2 * k, 2 * k + parity < data.degrees() ? load_pair(a + 4 * k) : Pair{});
        series[parity].synthesize<2>(x, data, data.modes.slice(field, 0), 2 * parity);
      }
  }
  template <class Real>
  void analyze(const OrderData<Real>& data) const {
    for (int field = 0; field < data.modes.fields; ++field)
      for (int parity = 0; parity < 2; ++parity) {
        Real* a = data.coeffs + field * data.coeff_stride + 2 * parity;
        double* x = data.scratch.terms.get(2 * series[parity].tree->rows);
        series[parity].analyze<2>(x, data, data.modes.slice(field, 0), 2 * parity);
        for (int k = 0; 2 * k + parity < data.degrees(); ++k) store_pair(a + 4 * k, load_pair(x + 2 * k));
      }
  }
};

}  // namespace

static Binding dc_binding([](nb::module_& module) {
  nb::class_<Series>(module, "Series")
      .def("__init__", [](Series* self, std::shared_ptr<Tree> tree, const ScaledCauchy& to_rings) { new (self) Series{tree, to_rings}; })
      .def_prop_ro("nbytes", [](const Series& self) { return self.tree->nbytes() + self.to_rings.nbytes(); });
  module.def("shared_tree_operator", [](const Series& series) { return as_operator(SharedTree{series}); });
  module.def("tree_per_parity_operator", [](const Series& even, const Series& odd) { return as_operator(TreePerParity{{even, odd}}); });
});

}  // namespace sphtrans
