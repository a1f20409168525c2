// An order by the recurrence at the rings, one field at a time, in float64 throughout.
#include "orders.hpp"

namespace sphtrans {
namespace {

struct Direct {
  std::shared_ptr<Recurrence> r;

  template <class Real>
  void synthesize(const OrderData<Real>& data) const {
    const double *epsilon = data.couplings(), *scale = r->scale.data(), *sine = data.geometry.sine.data();
    double* terms = data.scratch.terms.get(4 * r->even_rows);
    for (int field = 0; field < data.modes.fields; ++field) {
      const Modes<Real> modes = data.modes.slice(field, 0);
      std::fill_n(terms + 4 * (r->even_rows - 1), 4, 0);
      to_shared_rows(data.coeffs + field * data.coeff_stride, data.degrees(), epsilon, [=](int k) { return scale[k]; }, terms);
      sum_over_rows<4>(*r, terms, data.scratch.tree.recurrence,
                       [&](int pair) INLINED { modes.template prefetch<1>(pair, BLOCK); },
                       [&](int pair, const Vec* sums) INLINED {
                         EACH(part, 4) narrow(modes.at(pair, part), part < 2 ? sums[part] : sums[part] * load(sine + pair));
                       });
      modes.clear_from(r->blocks * BLOCK);
    }
  }

  template <class Real>
  void analyze(const OrderData<Real>& data) const {
    const double *epsilon = data.couplings(), *scale = r->scale.data(), *sine = data.geometry.sine.data();
    double* terms = data.scratch.terms.get(4 * r->even_rows);
    for (int field = 0; field < data.modes.fields; ++field) {
      const Modes<Real> modes = data.modes.slice(field, 0), next = modes.slice(0, data.order < data.geometry.mmax);
      sum_over_nodes<4>(*r, terms, data.scratch.tree.recurrence,
                        [&](int pair) INLINED { next.template prefetch<0>(pair, BLOCK); },
                        [&](int pair, Vec* values) INLINED {
                          EACH(part, 4) values[part] = part < 2 ? widen(modes.at(pair, part)) : widen(modes.at(pair, part)) * load(sine + pair);
                        });
      from_shared_rows(terms, data.degrees(), epsilon, [=](int k) { return scale[k]; }, data.coeffs + field * data.coeff_stride);
    }
  }
};

}  // namespace

static Binding direct_binding([](nb::module_& module) {
  module.def("direct_operator", [](std::shared_ptr<Recurrence> r) { return as_operator(Direct{r}); });
});

}  // namespace sphtrans
