// Elementwise arithmetic on arrays of double-doubles. Each returns (high, low).
#include "points.hpp"

namespace sphtrans {

template <class Operation>
static nb::tuple elementwise(size_t count, Operation operation) {
  std::vector<double> high(count), low(count);
  for (size_t i = 0; i < count; ++i) {
    Wide result = operation(i);
    high[i] = result.high;
    low[i] = result.low;
  }
  return nb::make_tuple(to_numpy(std::move(high)), to_numpy(std::move(low)));
}

template <class Operation>
static void bind_binary(nb::module_& module, const char* name, Operation operation) {
  module.def(name, [operation](In<double> ah, In<double> al, In<double> bh, In<double> bl) {
    size_t n = ah.size();
    require(al.size() == n && bh.size() == n && bl.size() == n, "operands differ in length");
    const double *a1 = ah.data(), *a2 = al.data(), *b1 = bh.data(), *b2 = bl.data();
    return elementwise(n, [=](size_t i) {
      return operation(Wide{a1[i], a2[i]}, Wide{b1[i], b2[i]});
    });
  });
}

static Binding wide_binding([](nb::module_& module) {
  nb::class_<Points>(module, "Points")
      .def(nb::init<In<double>, In<double>>())
      .def_prop_ro("nbytes", &Points::nbytes);
  bind_binary(module, "wide_add", [](Wide a, Wide b) { return a + b; });
  bind_binary(module, "wide_divide", [](Wide a, Wide b) { return a / b; });
  bind_binary(module, "wide_multiply", [](Wide a, Wide b) {
    Wide product = a * b;
    return exact_sum(product.high, product.low);
  });
});

}  // namespace sphtrans
