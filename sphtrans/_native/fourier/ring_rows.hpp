// The transposition between values with a ring pair in each lane, and the rings of a field.
#pragma once

#include "fourier/rings.hpp"

namespace sphtrans {

// The northern or the southern rings that lie in the lanes of one vector.
template <class Real>
struct RingRows {
  static constexpr int L = LANES<Real>;
  using V = Vector<Real>;
  int64_t first[L] = {};
  int points[L] = {};  // 0 where there is no ring
  int shortest, longest;
  int64_t begin = INT64_MAX, end = 0;  // of all of them, in the field

  RingRows(const Rings& rings, const std::vector<int64_t>& starts, int pair) {
    for (int i = 0; i < L && pair + i < rings.pairs(); ++i)
      if (starts[pair + i] >= 0) {
        first[i] = starts[pair + i], points[i] = rings.points[pair + i];
        begin = std::min(begin, first[i]), end = std::max(end, first[i] + points[i]);
      }
    begin = std::min(begin, end);
    shortest = *std::min_element(points, points + L);
    longest = *std::max_element(points, points + L);
  }

  // One ring in each of several fields, counted from the first field. It is absent if `start` is
  // −1.
  RingRows(Real* const* fields, int64_t start, int count)
      : shortest(start < 0 ? 0 : count), longest(shortest) {
    EACH(i, L) {
      const intptr_t apart = intptr_t(fields[i]) - intptr_t(fields[0]);
      first[i] = apart / intptr_t(sizeof(Real)) + start, points[i] = shortest;
    }
  }

  // values[2 j] has point j of each ring. These two take the points [begin, end), which all the
  // rings have, in at least one square. Vectors that straddle cache lines are slow, so all squares
  // but the first and the last are aligned.
  INLINE void write(const V* values, Real* field, int begin, int end,
                    FiniteCheck<Real>& check) const {
    Real* rows[L];
    EACH(i, L) rows[i] = field + first[i];
    squares(rows[0], begin, end, [&](ptrdiff_t j) INLINED {
      V square[L];
      EACH(i, L) square[i] = values[2 * (j + i)], check.take(square[i]);
      transpose<L>(square);
      EACH(i, L) store(rows[i] + j, square[i]);
    });
  }
  INLINE void read(const Real* field, V* values, int begin, int end) const {
    const Real* rows[L];
    EACH(i, L) rows[i] = field + first[i];
    squares(rows[0], begin, end, [&](ptrdiff_t j) INLINED {
      V square[L];
      EACH(i, L) square[i] = load(rows[i] + j);
      transpose<L>(square);
      EACH(i, L) values[2 * (j + i)] = square[i];
    });
  }

  // The points from `begin` on, which some rings may lack.
  void write_rest(const V* values, Real* field, int begin, FiniteCheck<Real>& check) const {
    for (int j = begin; j < longest; j += L) {
      V square[L];
      EACH(i, L) square[i] = values[2 * std::min(j + i, longest - 1)], check.take(square[i]);
      transpose<L>(square);
      EACH(i, L) {
        if (j + L <= points[i])
          store(field + first[i] + j, square[i]);
        else if (j < points[i])
          write_part(square[i], points[i] - j, field + first[i] + j);
      }
    }
  }
  // Gives zeros past a ring's end, up to `count` points. It may write L − 1 more.
  void read_rest(const Real* field, V* values, int begin, int count) const {
    int j = begin;
    for (; j < longest; j += L) {
      V square[L];
      EACH(i, L)
        square[i] = j + L <= points[i] ? load(field + first[i] + j)
                    : j < points[i]    ? read_part(field + first[i] + j, points[i] - j)
                                       : V{};
      transpose<L>(square);
      EACH(i, L) values[2 * (j + i)] = square[i];
    }
    for (; j < count; ++j) values[2 * j] = V{};
  }

 private:
  template <class Square>
  INLINE static void squares(const Real* row, int begin, int end, Square square) {
    for (ptrdiff_t j = begin,
                   next = j + L - reinterpret_cast<uintptr_t>(row + j) / sizeof(Real) % L;
         ; j = std::min<ptrdiff_t>(next, end - L), next += L) {
      square(j);
      if (j == end - L) return;
    }
  }
  OUTLINE static void write_part(V v, int count, Real* to) {
    EACH(k, L - 1)
      if (k < count) to[k] = v[k];
  }
  OUTLINE static V read_part(const Real* from, int count) {
    V v{};
    EACH(k, L - 1)
      if (k < count) v[k] = from[k];
    return v;
  }
};

// Both rings of each pair, as the real and the imaginary parts of z.
template <class Real>
struct RingPairs {
  RingRows<Real> north, south;

  int longest() const { return std::max(north.longest, south.longest); }

  // Returns whether all the values were finite.
  bool write(const Complex<Real>* z, Real* field) const {
    FiniteCheck<Real> check;
    const int done = in_pieces([&](int begin, int end) INLINED {
      north.write(&z->re, field, begin, end, check), south.write(&z->im, field, begin, end, check);
    });
    north.write_rest(&z->re, field, done, check), south.write_rest(&z->im, field, done, check);
    return check.passed();
  }
  // The transpose, with zeros up to `count` points.
  void read(const Real* field, Complex<Real>* z, int count) const {
    const int done = in_pieces([&](int begin, int end) INLINED {
      north.read(field, &z->re, begin, end), south.read(field, &z->im, begin, end);
    });
    north.read_rest(field, &z->re, done, count), south.read_rest(field, &z->im, done, count);
  }

 private:
  // Covers the points that all the rings have, and returns their number. A piece of z stays in the
  // first-level cache from one hemisphere to the other.
  template <class Piece>
  INLINE int in_pieces(Piece piece) const {
    constexpr int PIECE = tuning::TRANSPOSED_BYTES / sizeof(Complex<Real>);
    const int common = std::min(north.shortest, south.shortest);
    if (common < LANES<Real>) return 0;
    for (int begin = 0, end; begin < common; begin = end) {
      end = common - begin < 2 * PIECE ? common : begin + PIECE;
      piece(begin, end);
    }
    return common;
  }
};

}  // namespace sphtrans
