#include "legendre/operators.hpp"
#include "python.hpp"

namespace sphtrans {

void bind_legendre(nb::module_& module) {
  module.attr("TREE_ORDERS") = TREE_ORDERS;
  nb::class_<Geometry>(module, "Geometry")
      .def(nb::init<int, Span<const int64_t>, Span<const double>, Matrix<const double>>());
  nb::class_<OrderOperator>(module, "OrderOperator");
  nb::class_<Group>(module, "Group")
      .def("__init__",
           [](Group* self, int base, std::vector<int> slots,
              std::shared_ptr<OrderOperator> method) { new (self) Group{base, slots, method}; });
  nb::class_<Series>(module, "Series")
      .def("__init__", [](Series* self, std::shared_ptr<Tree> tree,
                          const ScaledCauchy& to_rings) { new (self) Series{tree, to_rings}; })
      .def_prop_ro("nbytes", &Series::nbytes);
  module.def("grouped_operator", &grouped_operator);
  nb::class_<KeptOperator>(module, "KeptOperator")
      .def_ro("method", &KeptOperator::method)
      .def_ro("nbytes", &KeptOperator::nbytes);
  module.def("table_operator", &table_operator);
  module.def("tree_operator", &tree_operator);
  module.def("legendre_stage", &legendre_stage);
}

}  // namespace sphtrans
