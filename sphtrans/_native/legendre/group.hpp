// The Legendre stage of a group of orders: from coefficients a_l, l = m to lmax, to the modes
//
//     even(x) = Σ a_{m+2k} P_{m+2k}(x),   odd(x) = Σ a_{m+2k+1} P_{m+2k+1}(x)
//
// at each ring pair's x = sin(latitude), and the transpose. A field's coefficients are one series
// for each slot of the modes, with real and imaginary parts in turn.
//
// The odd functions over x, q_k = P_{m+2k+1}/x, can serve both parities:
//
//     P_{m+2k} = ε_{m+2k+1} q_k + ε_{m+2k} q_{k−1},    P_{m+2k+1} = x q_k.
//
// That halves the functions to make or to read. But the even sums then cancel near the equator, so
// in float32 each parity has its own family of functions.
#pragma once

#include "dc/tree.hpp"
#include "stages/modes.hpp"
#include "support/lookahead.hpp"

namespace sphtrans {

template <class Real>
constexpr int FAMILIES = std::is_same_v<Real, double> ? 1 : 2;

// What every order of a plan shares.
struct Geometry {
  int lmax;
  std::vector<int64_t> starts;  // of each slot's series, in real numbers; then the end of the last
  Buffer<double> sine;          // padded with zeros to the pairs of the modes
  // For each whole number i: √i, 1/√|4i² − 1|, √(i (i + 1)) and its reciprocal.
  std::vector<double> root, norm, rise, fall;
  std::vector<double> odd_root;  // √(2i + 1)

  Geometry(int lmax, Span<const int64_t> orders, Span<const double> sine,
           Matrix<const double> tables);
  // ε_{m+i} = √((l² − m²)/(4l² − 1)) up to l = lmax + 1, and three zeros.
  const double* couplings(int m, Scratch& scratch) const;
};

struct OrderOperator;

// The orders base, base + 2, ..., which lie in `slots`.
struct Group {
  int base;
  std::vector<int> slots;
  std::shared_ptr<OrderOperator> method;
};

struct OrderScratch {
  TreeScratch tree;
  Lookahead modes_ahead, coeffs_ahead;
  Scratch couplings, terms, carries, rows, places;
  // An operator that copies whole series may count those that are finite, to spare the stage a
  // pass.
  int finite_series;
};

// One group of one batch. A member is one of its orders, counted from the base.
template <class Real>
struct GroupCall {
  const Geometry& geometry;
  const ModeLayout& layout;
  const Group &group, &next;  // `next` follows, or is `group` at the end
  Batch batch;
  OrderScratch& scratch;

  int members() const { return group.slots.size(); }
  int degrees() const { return geometry.lmax - group.base + 1; }
  // A synthesis must fill this many pairs.
  int pairs() const {
    return layout.pairs_of_order[std::min(group.slots.front(), group.slots.back())];
  }
  INLINE Real* series(int field, int slot) const {
    return batch.inner.at<Real>(field) + geometry.starts[slot];
  }
  INLINE Modes<Real> modes(int field, int slot) const {
    return {batch.outer.at<Real>(field), layout, slot};
  }
  const double* couplings() const { return geometry.couplings(group.base, scratch.couplings); }
  GroupCall only(int field) const {
    GroupCall one = *this;
    one.batch = {batch.inner.from(field), batch.outer.from(field), 1};
    return one;
  }
};

// The interface of a method, planned for one base order.
struct OrderOperator {
  const void* table = nullptr;  // if it has one, for the group before it to fetch
  virtual ~OrderOperator() = default;
  virtual void synthesize(const GroupCall<double>&) const = 0;
  virtual void synthesize(const GroupCall<float>&) const = 0;
  virtual void analyze(const GroupCall<double>&) const = 0;
  virtual void analyze(const GroupCall<float>&) const = 0;
};

template <class Algorithm>
std::shared_ptr<OrderOperator> as_operator(Algorithm algorithm) {
  struct Wrapped : OrderOperator {
    Algorithm inner;
    explicit Wrapped(Algorithm a) : inner(std::move(a)) {}
    void synthesize(const GroupCall<double>& call) const override { inner.synthesize(call); }
    void synthesize(const GroupCall<float>& call) const override { inner.synthesize(call); }
    void analyze(const GroupCall<double>& call) const override { inner.analyze(call); }
    void analyze(const GroupCall<float>& call) const override { inner.analyze(call); }
  };
  return std::make_shared<Wrapped>(std::move(algorithm));
}

}  // namespace sphtrans
