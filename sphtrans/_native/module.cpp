// The extension module: the bindings of each folder, from the bottom up.
#include "python.hpp"

#define BIND(folder)                      \
  void bind_##folder(nanobind::module_&); \
  bind_##folder(module)

namespace sphtrans {
static void bind_all(nanobind::module_& module) {
  BIND(support);
  BIND(recurrence);
  BIND(dc);
  BIND(stages);
  BIND(legendre);
  BIND(fourier);
  BIND(grids);
  BIND(spin);
  BIND(points);
  BIND(rotation);
  BIND(models);
}
}  // namespace sphtrans

#define EXPANDED_MODULE(name, variable) NB_MODULE(name, variable)
EXPANDED_MODULE(MODULE_NAME, module) {
  nanobind::set_leak_warnings(false);  // cached plans live until exit
  sphtrans::bind_all(module);
}
