// The Legendre stage of some orders: from coefficients a_l, l = m to lmax, to the modes
//
//     even(x) = Σ a_{m+2k} P_{m+2k}(x),   odd(x) = Σ a_{m+2k+1} P_{m+2k+1}(x)
//
// at each ring pair's x = sin(latitude), and the transpose.
#pragma once

#include "lookahead.hpp"
#include "modes.hpp"
#include "tree.hpp"

namespace sphtrans {

// What every order of a plan shares.
struct Geometry {
  int lmax, mmax;
  Buffer<double> sine;  // padded with zeros to the pairs of the modes
  // For each whole number i: √i, 1/√|4i² − 1|, √(i (i + 1)) and its reciprocal.
  std::vector<double> root, norm, rise, fall;
};

struct OrderScratch {
  TreeScratch tree;
  Lookahead modes_ahead, coeffs_ahead;
  Scratch couplings, terms, carries, rows;
};

// The orders base, base + 2, ... of some fields. Coefficients are real and imaginary parts in turn.
template <class Real>
struct OrderGroup {
  const Geometry& geometry;
  int base, orders;
  Real* coeffs;
  ptrdiff_t coeff_stride;
  Modes<Real> modes;
  OrderScratch& scratch;
  int next_base, next_orders;  // the group that follows

  int degrees() const { return geometry.lmax - base + 1; }
  // Where degree 0 of this order would be.
  Real* series(int field, ptrdiff_t order) const {
    return coeffs + field * coeff_stride + order * (2 * geometry.lmax + 1 - order);
  }
  OrderGroup only(int field) const {
    OrderGroup one{geometry,         base,         orders,
                   series(field, 0), coeff_stride, modes.slice(field, 0),
                   scratch,          next_base,    next_orders};
    one.modes.fields = 1;
    return one;
  }
  // Asks for the coefficients of `count` orders from `first`, if they fit in cache.
  void expect_coefficients(int first, int count, int calls) const {
    constexpr int MOST_BYTES = 128 * 1024;
    const int bytes = 2 * sizeof(Real) * (geometry.lmax + 1 - first);
    const int starts = point(scratch.coeffs_ahead, first, count,
                             [&](int field, int m) { return series(field, m) + 2 * m; });
    scratch.coeffs_ahead.begin(starts,
                               bytes * starts > MOST_BYTES ? 0 : bytes / Lookahead::PIECE + 1,
                               Lookahead::PIECE, calls);
  }
  // Asks for the modes of `count` orders from `first`, at the pairs [begin, end).
  void expect_modes(int first, int count, int begin, int end, int calls) const {
    const int starts = point(scratch.modes_ahead, first, count,
                             [&](int field, int m) { return modes.slice(field, m).at(begin); });
    scratch.modes_ahead.begin(starts, (end - begin + TILE<Real> - 1) / TILE<Real>,
                              modes.tile_stride * sizeof(Real), calls);
  }
  template <class Address>
  int point(Lookahead& ahead, int first, int count, Address address) const {
    int starts = 0;
    for (int m = first; m < first + 2 * count; m += 2)
      for (int field = 0; field < modes.fields && starts < Lookahead::MOST_STARTS; ++field)
        ahead.start[starts++] = reinterpret_cast<const char*>(address(field, m));
    return starts;
  }
  // ε_{base+i} = √((l² − m²)/(4l² − 1)), with zeros from i = degrees() + 1 to degrees() + 3.
  const double* couplings() const {
    double* epsilon = scratch.couplings.get(degrees() + 4);
    const double *below = geometry.root.data(), *above = below + 2 * base,
                 *norm = geometry.norm.data() + base;
    const int count = degrees() + 1;
    for (int i = 0; i < count; ++i) epsilon[i] = below[i] * above[i] * norm[i];
    std::fill_n(epsilon + count, 3, 0);
    return epsilon;
  }
};

// The interface of an algorithm, planned for one base order.
struct OrderOperator {
  virtual ~OrderOperator() = default;
  virtual void synthesize(const OrderGroup<double>&) const = 0;
  virtual void synthesize(const OrderGroup<float>&) const = 0;
  virtual void analyze(const OrderGroup<double>&) const = 0;
  virtual void analyze(const OrderGroup<float>&) const = 0;
};

template <class Algorithm>
std::shared_ptr<OrderOperator> as_operator(Algorithm algorithm) {
  struct Wrapped : OrderOperator {
    Algorithm inner;
    explicit Wrapped(Algorithm a) : inner(std::move(a)) {}
    void synthesize(const OrderGroup<double>& group) const override { inner.synthesize(group); }
    void synthesize(const OrderGroup<float>& group) const override { inner.synthesize(group); }
    void analyze(const OrderGroup<double>& group) const override { inner.analyze(group); }
    void analyze(const OrderGroup<float>& group) const override { inner.analyze(group); }
  };
  return std::make_shared<Wrapped>(std::move(algorithm));
}

}  // namespace sphtrans
