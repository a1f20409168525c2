#include "dc/arrowhead.hpp"
#include "dc/sweep.hpp"
#include "dc/tree.hpp"
#include "python.hpp"

namespace sphtrans {

static void bind_sweeps(nb::module_& module) {
  nb::class_<Rescaled>(module, "Sweep")
      .def("__init__",
           [](Rescaled* self, const Points& diagonal, const Points& squared_offdiagonal) {
             new (self) Rescaled(diagonal, squared_offdiagonal, false);
           })
      .def("locate",
           [](const Rescaled& self, double lower, double upper) {
             return to_numpy(without_gil([&] { return locate(self, lower, upper); }));
           })
      .def("measure", [](const Rescaled& self, const Points& points) {
        Measures m = without_gil([&] { return measure(self, points); });
        return nb::make_tuple(to_numpy(std::move(m.norm)), to_numpy(std::move(m.exponent)),
                              to_numpy(std::move(m.last)), to_numpy(std::move(m.step)));
      });
}

static void bind_cauchy_sums(nb::module_& module) {
  nb::class_<ProxyTable>(module, "ProxyTable")
      .def("__init__",
           [](ProxyTable* self, int box_points) { new (self) ProxyTable{{}, box_points}; })
      .def("add_rank", &add_rank);
  nb::class_<Cauchy>(module, "Cauchy")
      .def(nb::init<std::shared_ptr<Points>, std::shared_ptr<Points>, int,
                    std::shared_ptr<ProxyTable>>(),
           WithoutGil())
      .def("sum", &sum_rows, WithoutGil())
      .def_prop_ro("nbytes", &Cauchy::nbytes);
  nb::class_<ScaledCauchy>(module, "ScaledCauchy")
      .def(nb::init<const Points&, const Points&, Span<const int64_t>, Span<const double>,
                    Span<const double>, double>(),
           WithoutGil());
}

static void bind_trees(nb::module_& module) {
  module.def("deflate", [](Matrix<double> table, double negligible) {
    Deflation found = deflate(table, negligible);
    return nb::make_tuple(to_numpy(std::move(found.pairs)), to_numpy(std::move(found.angles)));
  });
  module.def("secular_roots", &find_roots, WithoutGil());
  module.def("loewner_squares", [](const Cauchy& plan, const Points& roots) {
    return to_numpy(without_gil([&] { return loewner_squares(plan, roots); }));
  });
  nb::class_<Tree>(module, "Tree")
      .def("__init__", [](Tree* self, int rows) { new (self) Tree{rows, {}}; })
      .def("add_stored_leaf", &add_stored_leaf)
      .def("add_recurrence_leaf", &add_recurrence_leaf)
      .def("add_rotations", &add_rotations)
      .def("add_multipole_merge", &add_multipole_merge)
      .def("add_skeleton_merge", &add_skeleton_merge)
      .def("apply", &apply_rows, WithoutGil())
      .def_prop_ro("nbytes", &Tree::nbytes);
}

void bind_dc(nb::module_& module) {
  bind_sweeps(module);
  bind_cauchy_sums(module);
  bind_trees(module);
}

}  // namespace sphtrans
