// The solution q_k(t) of a tridiagonal's three-term recurrence, at fixed nodes t_j.
//
// With diagonal d and off-diagonal e, the rescaling q_k = s_k p_k (Ishioka's) leaves two
// multiply-adds a step:
//
//     p_{k+1} = (a_k t + b_k) p_k − p_{k−1},
//     a_k a_{k−1} = 1/e_{k−1}²,   b_k = −a_k d_k,   s_k = √(a_k/a_0).
//
// Lanes are nodes, BLOCK at a time. A block joins the recurrence at the row where it stops being
// negligible, from stored values, so the loops hold no guard against underflow.
#pragma once

#include <memory>

#include "support/points.hpp"
#include "support/tuning.hpp"

namespace sphtrans {

using tuning::BLOCK_VECTORS;
constexpr int BLOCK = BLOCK_VECTORS * W;

// a and b of the rescaled recurrence. If `rounded`, each a_k is a double, and the next one allows
// for its rounding.
struct Rescaled {
  std::vector<Wide> a, b;
  Rescaled(const Points& diagonal, const Points& squared_offdiagonal, bool rounded);
};

// Nodes in [0, 1]. Runs in the upper half hold t − 1, which keeps the digits that matter there. A
// longer run could reach from one end to the other.
struct Nodes {
  static constexpr int RUN = std::min(BLOCK, 8), RUNS = BLOCK / RUN;
  int count;
  Buffer<double> shifted;
  std::vector<char> upper;
  explicit Nodes(const Points& points);
  // What has been taken from the nodes in vector v of a block.
  double shift(int block, int v) const { return upper[block * RUNS + v * W / RUN]; }
  size_t nbytes() const { return bytes_of(shifted, upper); }
};

struct Recurrence {
  int rows, even_rows, blocks;  // nodes past `blocks` blocks are negligible in every row
  double negligible;
  std::shared_ptr<Nodes> nodes;
  Buffer<double> a, b, scale;
  // Block i has the entries first_entry[i] to first_entry[i + 1]. An entry adds p_{k−1} and p_k to
  // some of its lanes at an even row k. Only lanes far apart in size need more than one.
  std::vector<int> first_entry, entry_row;
  Buffer<double> entry_values;

  // q_0(t_j) = mantissa[j] 2^exponent[j]. Nodes must be ordered so that the negligible come last.
  Recurrence(const Points& diagonal, const Points& squared_offdiagonal,
             std::shared_ptr<Nodes> nodes, Span<const double> mantissa,
             Span<const int64_t> exponent, double negligible);
  int first_row(int block) const { return entry_row[first_entry[block]]; }
  size_t nbytes() const {
    return sizeof *this + bytes_of(a, b, scale, first_entry, entry_row, entry_values);
  }
};

struct BlockState {
  Vec before[BLOCK_VECTORS], now[BLOCK_VECTORS];
  // In whole vectors, which an assignment would not be.
  INLINE void set(const BlockState& other) {
    EACH(v, BLOCK_VECTORS) before[v] = other.before[v], now[v] = other.now[v];
  }
};

struct RecurrenceScratch {
  Scratch upper_b, states, sums, factors, tile;
};

// One pass over a Recurrence.
class Walk {
 public:
  Walk(const Recurrence& recurrence, RecurrenceScratch& scratch)
      : r_(recurrence), upper_b_(scratch.upper_b.get(r_.even_rows)) {
    for (int k = 0; k < r_.even_rows; ++k) upper_b_[k] = r_.a[k] + r_.b[k];
  }

  // Calls visit(k, p_k, p_{k−1}) for a block's rows in [begin, end), both even.
  template <class Visit>
  INLINE void run(int block, int begin, int end, BlockState& state, Visit visit) const {
    const double* a = r_.a.data();
    const Offsets b = offsets(block);
    Vec t[BLOCK_VECTORS], before[BLOCK_VECTORS], now[BLOCK_VECTORS];
    EACH(v, BLOCK_VECTORS) {
      t[v] = load(&r_.nodes->shifted[block * BLOCK + v * W]);
      before[v] = state.before[v];
      now[v] = state.now[v];
    }
    for (int e = r_.first_entry[block], last = r_.first_entry[block + 1] - 1; e <= last; ++e) {
      int row = r_.entry_row[e];
      if (row >= begin && row < end)
        EACH(v, BLOCK_VECTORS) {
          before[v] += load(&r_.entry_values[2 * e * BLOCK + v * W]);
          now[v] += load(&r_.entry_values[(2 * e + 1) * BLOCK + v * W]);
        }
      ptrdiff_t stop = e < last ? std::min(end, r_.entry_row[e + 1]) : end;
      for (ptrdiff_t k = std::max(begin, row); k < stop; k += 2) {
        visit(k, now, before);
        EACH(v, BLOCK_VECTORS)
          before[v] = madd(madd(splat(a[k]), t[v], b(k, v)), now[v], -before[v]);
        visit(k + 1, before, now);
        EACH(v, BLOCK_VECTORS)
          now[v] = madd(madd(splat(a[k + 1]), t[v], b(k + 1, v)), before[v], -now[v]);
      }
    }
    EACH(v, BLOCK_VECTORS) {
      state.before[v] = before[v];
      state.now[v] = now[v];
    }
  }

  // The same for two blocks, with visit(which, k, p_k). Once both have entered they run together,
  // since one alone waits on its own last row.
  template <class Visit>
  INLINE void run_two(int block, int begin, int end, BlockState* states, Visit visit) const {
    int joint = begin;
    EACH(i, 2) joint = std::max(joint, r_.entry_row[r_.first_entry[block + i + 1] - 1] + 2);
    joint = std::min(joint, end);
    for (int i = 0; joint > begin && i < 2; ++i)
      run(block + i, begin, joint, states[i],
          [&](ptrdiff_t k, const Vec* p, const Vec*) INLINED { visit(i, k, p); });
    const double *a = r_.a.data(), *t = &r_.nodes->shifted[block * BLOCK];
    const Offsets b[2] = {offsets(block), offsets(block + 1)};
    BlockState s[2];
    EACH(i, 2) s[i].set(states[i]);
    auto step = [&](int i, ptrdiff_t k, const Vec* now, Vec* other) INLINED {
      visit(i, k, now);
      EACH(v, BLOCK_VECTORS)
        other[v] =
            madd(madd(splat(a[k]), load(t + i * BLOCK + v * W), b[i](k, v)), now[v], -other[v]);
    };
    for (ptrdiff_t k = joint; k < end; k += 2) {
      EACH(i, 2) step(i, k, s[i].now, s[i].before);
      EACH(i, 2) step(i, k + 1, s[i].before, s[i].now);
    }
    EACH(i, 2) states[i].set(s[i]);
  }

 private:
  // b_k for vector v of a block, plus a_k where its nodes hold t − 1.
  struct Offsets {
    const double* of_run[Nodes::RUNS];
    INLINE Vec operator()(ptrdiff_t k, int v) const { return splat(of_run[v * W / Nodes::RUN][k]); }
  };
  INLINE Offsets offsets(int block) const {
    Offsets b;
    EACH(run, Nodes::RUNS)
      b.of_run[run] = r_.nodes->upper[block * Nodes::RUNS + run] ? upper_b_ : r_.b.data();
    return b;
  }

  const Recurrence& r_;
  double* upper_b_;
};

}  // namespace sphtrans
