// Which builds of the kernels this CPU and operating system can run.
#include <nanobind/nanobind.h>

NB_MODULE(_cpu, module) {
  nanobind::list sets;
  sets.append("baseline");
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    sets.append("avx2");
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
      sets.append("avx512");
  }
#endif
  module.attr("SUPPORTED") = nanobind::tuple(sets);
}
