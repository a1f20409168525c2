#include "python.hpp"
#include "support/arithmetic.hpp"
#include "support/gather.hpp"
#include "support/points.hpp"
#include "support/team.hpp"
#include "support/tuning.hpp"

namespace sphtrans {

void bind_support(nb::module_& module) {
  module.attr("LANES") = W;
  module.attr("REGISTERS") = REGISTERS;
  module.attr("L2_BYTES") = tuning::L2_BYTES;
  module.def("multiply_adds", &multiply_adds);
  module.def("tasks_done", [] {
    const TaskCounts counts = tasks_done();
    return nb::make_tuple(counts.own, counts.pool);
  });
  module.def("gather", &gather<double>, WithoutGil());
  module.def("gather", &gather<float>, WithoutGil());
  nb::class_<Points>(module, "Points")
      .def(nb::init<Parts, Parts>())
      .def_prop_ro("nbytes", &Points::nbytes);
  auto binary = [&](const char* name, WideArray (*operation)(Parts, Parts, Parts, Parts)) {
    module.def(name, [operation](Parts ah, Parts al, Parts bh, Parts bl) {
      WideArray result = operation(ah, al, bh, bl);
      return nb::make_tuple(to_numpy(std::move(result.high)), to_numpy(std::move(result.low)));
    });
  };
  binary("wide_add", wide_add);
  binary("wide_multiply", wide_multiply);
  binary("wide_divide", wide_divide);
}

}  // namespace sphtrans
