// One order's functions at the rings, written out: (panel, row, family, vector). A panel is a few
// vectors of ring pairs, and starts near the first row that is not negligible there.
//
// group.hpp says what the families are.
#pragma once

#include "legendre/group.hpp"

namespace sphtrans {

template <class Real>
struct Table {
  using V = Vector<Real>;
  static constexpr int L = LANES<Real>, F = FAMILIES<Real>;
  // The vectors of a panel, and the rows that an analysis sums together.
  static constexpr int SIDE = tuning::TABLE_SIDE;
  static constexpr int ROW = F * SIDE;

  // One vector of pairs.
  struct Column {
    int live_row;  // never falls from one to the next
    int row_zero;  // where its row 0 would be in `values`
  };
  int rows, padded_rows;
  std::vector<Column> columns;
  Buffer<V> values;
  Buffer<double> epsilon;  // from the order's own degree on

  Table(const Recurrence& r, const Geometry& geometry, int order)
      : rows(r.rows), padded_rows(round_up(r.rows, SIDE)) {
    OrderScratch scratch;
    const double* couplings = geometry.couplings(order, scratch.couplings);
    epsilon.assign(couplings, couplings + 2 * rows + 1);
    const int pairs = r.blocks * BLOCK;
    const Buffer<double> q = odd_over_x(r, scratch.tree.recurrence);
    place(live_rows(q, pairs, std::min(pairs, r.nodes->count), r.negligible));
    for (int vector = 0; vector < vectors(); ++vector) {
      for (ptrdiff_t k = columns[vector].live_row; k < rows; ++k) {
        auto* to = reinterpret_cast<Real*>(&values[columns[vector].row_zero + k * ROW]);
        for (int i = 0, j = vector * L; i < L; i += W, j += W) {
          const Vec own = load(&q[k * pairs + j]),
                    below = k ? load(&q[(k - 1) * pairs + j]) : Vec{};
          narrow(to + i,
                 F == 1 ? own : madd(splat(epsilon[2 * k + 1]), own, epsilon[2 * k] * below));
          if (F == 2) narrow(to + SIDE * L + i, own * load(&geometry.sine[j]));
        }
      }
    }
  }
  int vectors() const { return columns.size(); }
  size_t nbytes() const { return sizeof *this + bytes_of(columns, values, epsilon); }

 private:
  // q_k at the rings: (row, pair).
  static Buffer<double> odd_over_x(const Recurrence& r, RecurrenceScratch& scratch) {
    Buffer<double> q(size_t(r.even_rows) * r.blocks * BLOCK);
    const Walk walk(r, scratch);
    for (int block = 0; block < r.blocks; ++block) {
      BlockState state{};
      walk.run(block, 0, r.even_rows, state, [&](ptrdiff_t k, const Vec* p, const Vec*) {
        EACH(v, BLOCK_VECTORS) store(&q[(k * r.blocks + block) * BLOCK + v * W], r.scale[k] * p[v]);
      });
    }
    return q;
  }

  // For each vector of the first `pairs`, the first row that matters there or nearer the pole.
  std::vector<int> live_rows(const Buffer<double>& q, ptrdiff_t stride, int pairs,
                             double negligible) const {
    // Blocks of the recurrence skip less finely, and so drop smaller values than they might.
    constexpr double MARGIN = 1. / 64;
    std::vector<int> live(round_up(pairs, L) / L);
    for (int j = pairs - 1, first = rows; j >= 0; --j) {
      for (int k = 0; k < first; ++k)
        if (std::abs(q[k * stride + j]) > MARGIN * negligible) first = k;
      live[j / L] = first;
    }
    return live;
  }

  // A panel starts at a multiple of SIDE rows.
  void place(const std::vector<int>& live) {
    int size = 0, row_zero = 0;
    for (size_t vector = 0; vector < live.size() && live[vector] < rows; ++vector) {
      if (vector % SIDE == 0) {
        row_zero = size - live[vector] / SIDE * SIDE * ROW;
        size = row_zero + padded_rows * ROW;
      }
      columns.push_back({live[vector], row_zero + int(vector % SIDE)});
    }
    values.resize(size);
  }
};

}  // namespace sphtrans
