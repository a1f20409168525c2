// The extension module, and the loop that measures this core's multiply-add peak.
#include "bindings.hpp"
#include "recurrence.hpp"

namespace sphtrans {

// Runs about `count` independent multiply-adds.
static double multiply_adds(int64_t count, double factor) {
  constexpr int CHAINS = REGISTERS - 4;
  Vec chains[CHAINS], f = splat(factor), sum{};
  EACH(i, CHAINS) chains[i] = splat(factor * i);
  for (int64_t done = 0; done < count; done += CHAINS * W)
    EACH(i, CHAINS) chains[i] = madd(chains[i], f, f);
  EACH(i, CHAINS) sum += chains[i];
  return total(sum);
}

}  // namespace sphtrans

#define EXPANDED_MODULE(name, variable) NB_MODULE(name, variable)
EXPANDED_MODULE(MODULE_NAME, module) {
  nanobind::set_leak_warnings(false);  // cached plans live until exit
  module.attr("BLOCK") = sphtrans::BLOCK;
  module.attr("LANES") = sphtrans::W;
  module.def("multiply_adds", &sphtrans::multiply_adds);
  for (auto bind : sphtrans::Binding::all()) bind(module);
}
