#include "fourier/copies.hpp"
#include "fourier/lanes.hpp"
#include "fourier/plain_pass.hpp"
#include "python.hpp"

namespace sphtrans {

void bind_fourier(nb::module_& module) {
  module.attr("LONGEST_PLAIN") = LONGEST_PLAIN;
  using Indices = Span<const int64_t>;
  nb::class_<Rings>(module, "Rings")
      .def(nb::init<Indices, Indices, Indices, Matrix<const uint8_t>>())
      .def_prop_ro("nbytes", &Rings::nbytes);
  nb::class_<LanePlan>(module, "LanePlan").def_prop_ro("nbytes", &LanePlan::nbytes);
  module.def("plan_lanes", &plan_lanes);
  module.def("lane_stage", &lane_stage);
  module.def("plan_field_lanes", &plan_field_lanes);
  module.def("field_lane_stage", &field_lane_stage);
  module.def("plan_point_lanes", &plan_point_lanes);
  module.def("point_lane_stage", &point_lane_stage);
  nb::class_<RingCopies>(module, "RingCopies")
      .def_prop_ro("widest", &RingCopies::widest)
      .def("pack", &RingCopies::pack, WithoutGil())
      .def("unpack", &RingCopies::unpack, WithoutGil())
      .def("scatter", &RingCopies::scatter, WithoutGil())
      .def("gather", &RingCopies::gather, WithoutGil());
  module.def("ring_copies", &ring_copies);
}

}  // namespace sphtrans
