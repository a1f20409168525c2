// A small matrix times rows of many columns, with lanes along the columns.
#pragma once

#include "support/tuning.hpp"

namespace sphtrans {

template <class Real>
struct Factor {
  const Real* first;
  int count;
};

using tuning::PRODUCT_ROWS;

template <int I, int V, int RowStep, int TermStep, bool Add, int Parts, class Real>
INLINE void product_block(const Real* tile, const Factor<Real>* factors, int column,
                          ptrdiff_t stride, Real* out) {
  constexpr int L = LANES<Real>;
  Vector<Real> sums[I][V] = {};
  _Pragma("GCC unroll 1") for (int part = 0; part < Parts; ++part) {
    const Real *row = factors[part].first + column, *end = tile + factors[part].count * TermStep;
    _Pragma("GCC unroll 2") for (; tile < end; tile += TermStep, row += stride) {
      Vector<Real> b[V];
      EACH(v, V) b[v] = load(row + v * L);
      EACH(i, I)
        EACH(v, V) sums[i][v] = madd(splat(tile[i * RowStep]), b[v], sums[i][v]);
    }
  }
  EACH(i, I)
    EACH(v, V) {
      Real* to = out + i * stride + column + v * L;
      store(to, Add ? load(to) + sums[i][v] : sums[i][v]);
    }
}

// out[i] = Σ_j tile[i RowStep + j TermStep] factor[j], or += if Add, for `rows` rounded up to even.
// The factor's rows come in several parts. Rows of both are `stride` apart, and whole vectors long.
// idle() is called between blocks.
template <int RowStep, int TermStep, bool Add, int Parts, class Real, class Idle>
INLINE void tile_product(const Real* tile, int rows, const Factor<Real>* factors, int columns,
                         ptrdiff_t stride, Real* out, Idle idle) {
  constexpr int L = LANES<Real>;
  int i = 0;
  auto take = [&](auto height) INLINED {
    for (; rows + 1 - i >= height(); i += height()) {
      int c = 0;
      for (; c + 2 * L <= columns; c += 2 * L)
        idle(), product_block<height(), 2, RowStep, TermStep, Add, Parts>(
                    tile + i * RowStep, factors, c, stride, out + i * stride);
      if (c < columns)
        product_block<height(), 1, RowStep, TermStep, Add, Parts>(tile + i * RowStep, factors, c,
                                                                  stride, out + i * stride);
    }
  };
  take(std::integral_constant<int, PRODUCT_ROWS>{});
  take(std::integral_constant<int, 4>{});
  take(std::integral_constant<int, 2>{});
}

// Writes L vectors column(i) as L rows, `stride` apart.
template <class Real, class Column>
INLINE void columns_to_rows(Real* rows, ptrdiff_t stride, Column column) {
  constexpr int L = LANES<Real>;
  Vector<Real> square[L];
  EACH(i, L) square[i] = column(i);
  transpose<L>(square);
  EACH(i, L) store(rows + i * stride, square[i]);
}

}  // namespace sphtrans
