// One order of the Legendre stage: from coefficients a_l, l = m to lmax, to the modes
//
//     even(x) = Σ a_{m+2k} P_{m+2k}(x),   odd(x) = Σ a_{m+2k+1} P_{m+2k+1}(x)
//
// at each ring pair's x = sin(latitude), and the transpose. The functions q_k = P_{m+2k+1}/x serve
// both parities, since P_{m+2k} = ε_{m+2k+1} q_k + ε_{m+2k} q_{k−1}.
#pragma once

#include "modes.hpp"
#include "tree.hpp"

namespace sphtrans {

// What every order of a plan shares.
struct Geometry {
  int lmax, mmax;
  Buffer<double> sine;             // padded with zeros to the pairs of the modes
  std::vector<double> root, norm;  // ε_l = root[l − m] root[l + m] norm[l]
};

struct OrderScratch {
  TreeScratch tree;
  Scratch couplings, terms, part, functions, packed, sums;
};

// One order of some fields. Coefficients are real and imaginary parts in turn, from l = m.
template <class Real>
struct OrderData {
  const Geometry& geometry;
  int order;
  Real* coeffs;
  ptrdiff_t coeff_stride;
  Modes<Real> modes;
  OrderScratch& scratch;

  int degrees() const { return geometry.lmax - order + 1; }
  // ε_{m+i}, with zeros from i = degrees() + 1 to degrees() + 3.
  const double* couplings() const {
    double* epsilon = scratch.couplings.get(degrees() + 4);
    const double *below = geometry.root.data(), *above = below + 2 * order, *norm = geometry.norm.data() + order;
    const int count = degrees() + 1;
    for (int i = 0; i < count; ++i) epsilon[i] = below[i] * above[i] * norm[i];
    std::fill_n(epsilon + count, 3, 0);
    return epsilon;
  }
};

// The interface of an algorithm. An order may have several, for different numbers of fields.
struct OrderOperator {
  virtual ~OrderOperator() = default;
  virtual void synthesize(const OrderData<double>&) const = 0;
  virtual void synthesize(const OrderData<float>&) const = 0;
  virtual void analyze(const OrderData<double>&) const = 0;
  virtual void analyze(const OrderData<float>&) const = 0;
};

template <class Algorithm>
std::shared_ptr<OrderOperator> as_operator(Algorithm algorithm) {
  struct Wrapped : OrderOperator {
    Algorithm inner;
    explicit Wrapped(Algorithm a) : inner(std::move(a)) {}
    void synthesize(const OrderData<double>& data) const override { inner.synthesize(data); }
    void synthesize(const OrderData<float>& data) const override { inner.synthesize(data); }
    void analyze(const OrderData<double>& data) const override { inner.analyze(data); }
    void analyze(const OrderData<float>& data) const override { inner.analyze(data); }
  };
  return std::make_shared<Wrapped>(std::move(algorithm));
}

using Pair = VectorOf<double, 2>::type;
template <class Real>
INLINE Pair load_pair(const Real* from) {
  return __builtin_convertvector(load_as<typename VectorOf<Real, 2>::type>(from), Pair);
}
template <class Real>
INLINE void store_pair(Real* to, Pair value) {
  store(to, __builtin_convertvector(value, typename VectorOf<Real, 2>::type));
}

// One field's coefficients to rows (even.real, even.imag, odd.real, odd.imag) on the q_k, times
// scale(k). Writes (degrees + 1) / 2 rows.
template <class Real, class Scale>
INLINE void to_shared_rows(const Real* a, int degrees, const double* epsilon, Scale scale, double* rows) {
  int i = 0;
  for (; i + 2 < degrees; i += 2) {
    store(rows + 2 * i, (load_pair(a + 2 * i) * epsilon[i + 1] + load_pair(a + 2 * i + 4) * epsilon[i + 2]) * scale(i / 2));
    store(rows + 2 * i + 2, load_pair(a + 2 * i + 2) * scale(i / 2));
  }
  store(rows + 2 * i, load_pair(a + 2 * i) * epsilon[i + 1] * scale(i / 2));
  store(rows + 2 * i + 2, i + 1 < degrees ? load_pair(a + 2 * i + 2) * scale(i / 2) : Pair{});
}

// The transpose of to_shared_rows.
template <class Real, class Scale>
INLINE void from_shared_rows(const double* rows, int degrees, const double* epsilon, Scale scale, Real* a) {
  Pair before{};
  for (int i = 0; i < degrees; i += 2) {
    Pair now = load_pair(rows + 2 * i) * scale(i / 2);
    store_pair(a + 2 * i, now * epsilon[i + 1] + before * epsilon[i]);
    if (i + 1 < degrees) store_pair(a + 2 * i + 2, load_pair(rows + 2 * i + 2) * scale(i / 2));
    before = now;
  }
}

}  // namespace sphtrans
