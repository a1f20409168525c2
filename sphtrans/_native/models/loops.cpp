// The formulas are in loops.hpp. Memory bounds all but mix_layers.
#include "models/loops.hpp"

#include <algorithm>

#include "support/simd.hpp"

namespace sphtrans::models {

// Points that stay in the first cache from one sum to the next.
constexpr size_t PIECE = 256;

// Each lane of one half of a vector, twice.
template <int Half>
struct Twice {
  static constexpr int from(int i, int lanes) { return (Half * lanes + i) / 2; }
};

// to[i] = term(i), plus before[i] unless that is null, for `count` points. term(i, like, half) has
// the type of `like`, a vector or a single number, and `half` tells the two vectors of a pair
// apart.
template <class Real, class Term>
INLINE void accumulate(const Real* before, Real* to, size_t count, Term term) {
  constexpr size_t L = LANES<Real>;
  auto loop = [&](auto adds) INLINED {
    size_t i = 0;
    _Pragma("GCC unroll 2") for (; i + 2 * L <= count; i += 2 * L) {
      Vector<Real> x[2] = {term(i, Vector<Real>{}, 0), term(i + L, Vector<Real>{}, 1)};
      EACH(v, 2) store(to + i + v * L, adds() ? load(before + i + v * L) + x[v] : x[v]);
    }
    for (; i < count; ++i) to[i] = adds() ? before[i] + term(i, Real{}, 0) : term(i, Real{}, 0);
  };
  before ? loop(Constant<1>{}) : loop(Constant<0>{});
}

// Accumulates one product at `count` points from point `start` of row k. Both are even if it is
// paired.
template <class Real>
INLINE void add_product(const Product<Real>& product, size_t k, size_t start, size_t count,
                        const Real* before, Real* to) {
  auto at = [](const Real* from, auto like) INLINED { return load_as<decltype(like)>(from); };
  const Real factor = product.factor, *a = product.a[k] + start;
  if (product.kind == Kind::single) {
    accumulate(before, to, count,
               [=](size_t i, auto like, int) INLINED { return factor * at(a + i, like); });
  } else if (product.kind == Kind::product) {
    const Real* b = product.b[k] + start;
    accumulate(before, to, count, [=](size_t i, auto like, int) INLINED {
      return factor * at(a + i, like) * at(b + i, like);
    });
  } else {
    const Real* b = product.b[k] + start / 2;
    accumulate(before, to, count, [=](size_t i, auto like, int half) INLINED {
      auto both = at(b + (i - half * LANES<Real>) / 2, like);
      if constexpr (sizeof like > sizeof(Real))
        both = half ? shuffled<Twice<1>>(both, both) : shuffled<Twice<0>>(both, both);
      return factor * at(a + i, like) * both;
    });
  }
}

template <class Real>
void Loops<Real>::add_up(const std::vector<Sum<Real>>& sums, Extent extent, Team& team) {
  const size_t in_row = (extent.points + PIECE - 1) / PIECE;
  share(team, extent.rows * in_row, PIECE * sums.size(), [&](size_t begin, size_t end) {
    alignas(64) Real partial[PIECE];  // a sum's result may be one of its later factors
    for (size_t piece = begin; piece < end; ++piece) {
      const size_t k = piece / in_row, start = piece % in_row * PIECE;
      const size_t count = std::min(PIECE, extent.points - start);
      for (const auto& sum : sums) {
        Real* const out = sum.out[k] + start;
        const size_t products = sum.products.size();
        if (!products) std::fill_n(out, count, Real(0));
        for (size_t p = 0; p < products; ++p)
          add_product(sum.products[p], k, start, count, p ? partial : nullptr,
                      p + 1 < products ? partial : out);
      }
    }
  });
}

template <class Real>
double Loops<Real>::largest(Span<const Real> values) {
  constexpr size_t L = LANES<Real>;
  const Real* const x = values.data();
  if (!all_finite(x, values.size())) return NAN;
  Vector<Real> most[4] = {};
  size_t i = 0;
  for (; i + 2 * L <= values.size(); i += 2 * L)
    EACH(v, 4) {
      const Vector<Real> next = v % 2 ? -load(x + i + v / 2 * L) : load(x + i + v / 2 * L);
      most[v] = next > most[v] ? next : most[v];
    }
  Real found = 0;
  for (; i < values.size(); ++i) found = std::max(found, std::abs(x[i]));
  for (const auto& lanes : most)
    EACH(lane, int(L)) found = std::max(found, lanes[lane]);
  return found;
}

template <class Real>
void Loops<Real>::mix_layers(Matrix<const Real> matrix, In values, Out out, size_t points) {
  constexpr int ROWS = REGISTERS == 16 ? 6 : 8, VECTORS = REGISTERS == 16 ? 2 : 3, L = LANES<Real>;
  constexpr size_t WIDTH = VECTORS * L;
  std::vector<Real> padded(matrix.columns * WIDTH);  // the last points, if they fill no tile
  for (size_t start = 0; start < points; start += WIDTH) {
    const size_t n = std::min(WIDTH, points - start);
    In from{values.first + start, values.stride};
    if (n < WIDTH) {
      for (size_t j = 0; j < matrix.columns; ++j) std::copy_n(from[j], n, &padded[j * WIDTH]);
      from = {padded.data(), WIDTH};
    }
    for (size_t k = 0; k < matrix.rows; k += ROWS) {
      const Real* weights[ROWS];
      EACH(r, ROWS) weights[r] = &matrix(std::min(k + r, matrix.rows - 1), 0);
      Vector<Real> sums[ROWS][VECTORS] = {};
      for (size_t j = 0; j < matrix.columns; ++j) {
        Vector<Real> x[VECTORS];
        EACH(v, VECTORS) x[v] = load(from[j] + v * L);
        EACH(r, ROWS)
          EACH(v, VECTORS) sums[r][v] = madd(splat(weights[r][j]), x[v], sums[r][v]);
      }
      EACH(r, ROWS) {
        if (k + r >= matrix.rows) break;
        Real last[WIDTH], *to = n < WIDTH ? last : out[k + r] + start;
        EACH(v, VECTORS) store(to + v * L, sums[r][v]);
        if (n < WIDTH) std::copy_n(last, n, out[k + r] + start);
      }
    }
  }
}

template struct Loops<float>;
template struct Loops<double>;

}  // namespace sphtrans::models
