// A group of orders by divide and conquer. For each parity, Uᵀ takes the coefficients to the
// eigenvalues of the base order's x² tridiagonal, and one more Cauchy sum (Christoffel-Darboux)
// takes those values to the rings.
#include "legendre/columns.hpp"
#include "legendre/operators.hpp"

namespace sphtrans {
namespace {

// One parity's values at the rings, a row of columns for each, on their way to or from the modes.
// They move a tile of rings at a time, while the Cauchy sum has them in cache.
template <class Real>
class RingValues {
  static constexpr int AHEAD = tuning::RINGS_AHEAD;

 public:
  RingValues(const Columns<double, Real>& columns, int parity, int rings)
      : columns_(columns),
        layout_(columns.call.modes(0, 0)),
        parity_(parity),
        end_(round_up(rings, W)),
        rows_{columns.call.scratch.rows.get(size_t(end_) * columns.stride), nullptr,
              columns.stride} {
    std::fill(rows_[rings], rows_[end_], 0);
  }
  SlottedRows rows() const { return rows_; }

  // Writes the modes of the rings [begin, end), which fall from call to call.
  void to_modes(int begin, int end) const {
    for (int j = round_up(end, W) - W; j >= begin; j -= W) {
      const Vec factor = this->factor(j);
      const ptrdiff_t offset = this->offset(j);
      prefetch<1>(j - AHEAD);
      for (int c = 0; c < 2 * columns_.series; c += W) {
        Vec square[W];
        EACH(i, W) square[i] = load(rows_[j + i] + c);
        transpose<W>(square);
        EACH(i, W)
          if (c + i < 2 * columns_.series) narrow(at(c + i, offset), square[i] * factor);
      }
    }
  }
  // Reads those from `begin` on that are yet unread.
  void from_modes(int begin) {
    for (; unread_ > begin; unread_ -= W) {
      const int j = unread_ - W;
      const Vec factor = this->factor(j);
      const ptrdiff_t offset = this->offset(j);
      prefetch<0>(j - AHEAD);
      for (int c = 0; c < columns_.stride; c += W)
        columns_to_rows(rows_[j] + c, columns_.stride,
                        [&](int i) INLINED { return widen(at(c + i, offset)) * factor; });
    }
  }
  // The rings at which the functions are negligible.
  void clear_the_rest() const {
    for (int j = end_; j < columns_.call.pairs(); j += W)
      for (int c = 0; c < 2 * columns_.series; ++c) narrow(at(c, offset(j)), Vec{});
  }

 private:
  INLINE ptrdiff_t offset(int pair) const {
    return layout_.offset(pair) + 2 * parity_ * TILE<Real>;
  }
  INLINE Real* at(int column, ptrdiff_t offset) const {
    return columns_.modes_of[column / 2] + offset + column % 2 * TILE<Real>;
  }
  // The odd trees sum the functions over x.
  INLINE Vec factor(int pair) const {
    return parity_ ? load(&columns_.call.geometry.sine[pair]) : splat(1.0);
  }
  template <int Write>
  INLINE void prefetch(int pair) const {
    if (pair < 0 || pair >= end_ || pair % TILE<Real>) return;
    for (int c = 0; c < 2 * columns_.series; ++c) __builtin_prefetch(at(c, offset(pair)), Write, 2);
  }

  const Columns<double, Real>& columns_;
  const Modes<Real> layout_;
  const int parity_, end_;
  const SlottedRows rows_;
  int unread_ = end_;
};

struct Trees {
  // Fields go together up to this many columns, and share the making of the entries.
  static constexpr int TREE_COLUMNS = 128;
  Series series[2];

  template <class Real>
  void synthesize(const GroupCall<Real>& call) const {
    for_fields(call, [&](const Columns<double, Real>& columns) {
      columns.from_coefficients();
      for (int parity = 0; parity < 2; ++parity) {
        const auto& [tree, to_rings] = series[parity];
        RingValues<Real> rings(columns, parity, to_rings.targets());
        double* x = columns.data + parity * columns.parity_stride;
        tree->apply(true, x, columns.stride, call.scratch.tree);
        to_rings.apply(to_rings.at_slots(x, columns.stride), rings.rows(),
                       call.scratch.tree.skeleton,
                       [&](int begin, int end) { rings.to_modes(begin, end); });
        rings.clear_the_rest();
      }
    });
  }

  template <class Real>
  void analyze(const GroupCall<Real>& call) const {
    for_fields(call, [&](const Columns<double, Real>& columns) {
      for (int parity = 0; parity < 2; ++parity) {
        const auto& [tree, to_rings] = series[parity];
        RingValues<Real> rings(columns, parity, to_rings.targets());
        double* x = columns.data + parity * columns.parity_stride;
        std::fill(x + tree->rows * columns.stride, x + columns.rows * columns.stride, 0);
        to_rings.apply_transposed(rings.rows(), to_rings.at_slots(x, columns.stride),
                                  call.scratch.tree.skeleton,
                                  [&](int begin, int) { rings.from_modes(begin); });
        tree->apply(false, x, columns.stride, call.scratch.tree);
      }
      columns.to_coefficients();
    });
  }

 private:
  // Calls body with the columns of a few fields at a time.
  template <class Real, class Body>
  static void for_fields(const GroupCall<Real>& call, Body body) {
    const int most = std::max(1, TREE_COLUMNS / (2 * call.members()));
    for (int field = 0; field < call.batch.fields; field += most) {
      GroupCall<Real> some = call.only(field);
      some.batch.fields = std::min(most, call.batch.fields - field);
      body(Columns<double, Real>(some, round_up(2 * call.members() * some.batch.fields, W)));
    }
  }
};

}  // namespace

std::shared_ptr<OrderOperator> tree_operator(const Series& even, const Series& odd) {
  return as_operator(Trees{{even, odd}});
}

}  // namespace sphtrans
