#include "python.hpp"
#include "recurrence/recurrence.hpp"

namespace sphtrans {

void bind_recurrence(nb::module_& module) {
  module.attr("BLOCK") = BLOCK;
  nb::class_<Nodes>(module, "Nodes")
      .def(nb::init<const Points&>())
      .def_prop_ro("nbytes", &Nodes::nbytes);
  nb::class_<Recurrence>(module, "Recurrence")
      .def(nb::init<const Points&, const Points&, std::shared_ptr<Nodes>, Span<const double>,
                    Span<const int64_t>, double>(),
           WithoutGil())
      .def_prop_ro("reach", [](const Recurrence& self) { return self.blocks * BLOCK; })
      .def_prop_ro("nbytes", &Recurrence::nbytes);
}

}  // namespace sphtrans
