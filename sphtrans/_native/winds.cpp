// The recurrences between the coefficients of a vector's potentials ψ and χ, up to lmax, and those
// of its components times cos(lat), up to lmax + 1. They are derived in sphere/_recurrence.py:
//
//   U[l] = i m χ[l] + (l − 1) ε[l] ψ[l−1] − (l + 2) ε[l+1] ψ[l+1]
//   V[l] = i m ψ[l] − (l − 1) ε[l] χ[l−1] + (l + 2) ε[l+1] χ[l+1]
//
// Arrays are (fields, count), order-major. `coupling` is ε, laid out as U is; `scale` is by degree.
#include <nanobind/stl/complex.h>

#include <algorithm>
#include <complex>

#include "bindings.hpp"

namespace sphtrans::winds {

using Number = std::complex<double>;

// The index of a[l, m] is this plus l.
static size_t order_offset(int64_t m, int64_t lmax) { return m * (2 * lmax + 1 - m) / 2; }

static Number times_i(double factor, Number z) { return {-factor * z.imag(), factor * z.real()}; }

template <class Array>
static void require_rows(const Array& array, size_t fields, int lmax, int mmax) {
  require(0 <= mmax && mmax <= lmax && array.shape(0) == fields &&
              array.shape(1) == order_offset(mmax, lmax) + lmax + 1,
          "coefficients have the wrong shape");
}

template <class Short, class Long>
static int checked_lmax(const Short& psi, const Short& chi, const Long& u, const Long& v,
                        const In<double>& scale, const In<double>& coupling, int mmax) {
  int lmax = int(scale.size()) - 1;
  for (auto* array : {&psi, &chi}) require_rows(*array, u.shape(0), lmax, mmax);
  for (auto* array : {&u, &v}) require_rows(*array, u.shape(0), lmax + 1, mmax);
  require(coupling.size() == u.shape(1), "coupling has the wrong length");
  return lmax;
}

// U and V of the potentials ψ = scale · first and χ = scale · second.
template <class C>
static void components(In<C, 2> first, In<C, 2> second, In<double> scale, In<double> coupling,
                       int mmax, Out<C, 2> east, Out<C, 2> north) {
  int lmax = checked_lmax(first, second, east, north, scale, coupling, mmax);
  const double* factor = scale.data();
  for (size_t field = 0; field < first.shape(0); ++field)
    for (int m = 0; m <= mmax; ++m) {
      size_t from = field * first.shape(1) + order_offset(m, lmax);
      size_t to = field * east.shape(1) + order_offset(m, lmax + 1);
      const C *a = first.data() + from, *b = second.data() + from;
      C *u = east.data() + to, *v = north.data() + to;
      const double* epsilon = coupling.data() + order_offset(m, lmax + 1);
      Number u_sum, v_sum, psi = factor[m] * Number(a[m]), chi = factor[m] * Number(b[m]);
      for (int l = m; l <= lmax; ++l) {
        Number next_psi, next_chi;
        if (l < lmax)
          next_psi = factor[l + 1] * Number(a[l + 1]), next_chi = factor[l + 1] * Number(b[l + 1]);
        double up = l * epsilon[l + 1], down = up + 2 * epsilon[l + 1];
        u[l] = C(u_sum + times_i(m, chi) - down * next_psi);
        v[l] = C(v_sum + times_i(m, psi) + down * next_chi);
        u_sum = up * psi, v_sum = -up * chi;
        psi = next_psi, chi = next_chi;
      }
      u[lmax + 1] = C(u_sum), v[lmax + 1] = C(v_sum);
    }
}

// The adjoint of `components`.
template <class C>
static void potentials(In<C, 2> east, In<C, 2> north, In<double> scale, In<double> coupling,
                       int mmax, Out<C, 2> first, Out<C, 2> second) {
  int lmax = checked_lmax(first, second, east, north, scale, coupling, mmax);
  const double* factor = scale.data();
  for (size_t field = 0; field < first.shape(0); ++field)
    for (int m = 0; m <= mmax; ++m) {
      size_t from = field * east.shape(1) + order_offset(m, lmax + 1);
      size_t to = field * first.shape(1) + order_offset(m, lmax);
      const C *us = east.data() + from, *vs = north.data() + from;
      C *a = first.data() + to, *b = second.data() + to;
      const double* epsilon = coupling.data() + order_offset(m, lmax + 1);
      Number psi_sum, chi_sum, u = us[m], v = vs[m];
      for (int l = m; l <= lmax; ++l) {
        Number next_u = us[l + 1], next_v = vs[l + 1];
        double up = l * epsilon[l + 1], down = up + 2 * epsilon[l + 1];
        a[l] = C(factor[l] * (psi_sum - times_i(m, v) + up * next_u));
        b[l] = C(factor[l] * (chi_sum - times_i(m, u) - up * next_v));
        psi_sum = -down * u, chi_sum = down * v;
        u = next_u, v = next_v;
      }
    }
}

// Copies coefficients to another lmax, cutting each order or padding it with zeros.
template <class C>
static void change_lmax(In<C, 2> source, int old_lmax, int new_lmax, int mmax, Out<C, 2> target) {
  require_rows(source, source.shape(0), old_lmax, mmax);
  require_rows(target, source.shape(0), new_lmax, mmax);
  int end = std::min(old_lmax, new_lmax) + 1;
  for (size_t field = 0; field < source.shape(0); ++field)
    for (int m = 0; m <= mmax; ++m) {
      const C* from = source.data() + field * source.shape(1) + order_offset(m, old_lmax);
      C* to = target.data() + field * target.shape(1) + order_offset(m, new_lmax);
      std::fill(std::copy(from + m, from + end, to + m), to + new_lmax + 1, C{});
    }
}

template <class C>
static void bind(nb::module_& module) {
  auto any = nb::arg();
  auto exact = nb::arg().noconvert();
  module.def("wind_components", &components<C>, exact, exact, any, any, any, exact, exact,
             WithoutGil());
  module.def("wind_potentials", &potentials<C>, exact, exact, any, any, any, exact, exact,
             WithoutGil());
  module.def("change_lmax", &change_lmax<C>, exact, any, any, any, exact, WithoutGil());
}

static Binding binding([](nb::module_& module) {
  bind<std::complex<double>>(module);
  bind<std::complex<float>>(module);
});

}  // namespace sphtrans::winds
