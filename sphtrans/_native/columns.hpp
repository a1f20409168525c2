// A group's coefficients as columns on the functions of its base order, so that one operator
// serves the whole group.
//
// The functions of order m + 2 are orthonormal combinations of those of order m. Going down in
// degree l, with n = l − m − 2, one rotation a degree converts a series:
//
//     converted_l = c carry − s a_l,   carry ← c a_l + s carry,
//     c² = (2m + 2)(2l + 1) / ((l + m + 1)(l + m + 2)),   s² = (n + 1)(n + 2) / ((l + m + 1)(l + m
//     + 2)).
//
// Each parity has its own carry, which ends as the coefficient of degree m or m + 1.
//
// Columns are (parity, row, column), for degree base + 2 row + parity. A series takes two columns,
// and the highest order comes first, so that each conversion acts on the leading columns.
#pragma once

#include "orders.hpp"

namespace sphtrans {

// Real is the precision of the columns, and Stored that of the coefficients.
template <class Real, class Stored>
class Columns {
  static constexpr int L = LANES<Real>, SERIES = L / 2;
  // Degrees that go through all conversions together, within the first-level cache.
  static constexpr int CHUNK = 64;
  static constexpr int MOST_SERIES = 64;
  using V = Vector<Real>;
  using Narrow = typename VectorOf<Stored, L>::type;

 public:
  const OrderGroup<Stored>& group;
  const int series, stride, rows;
  const ptrdiff_t parity_stride;
  Real* const data;
  Stored* modes_of[MOST_SERIES];  // each series' modes; spare columns repeat the last

  // Rows are `columns` long, in whole vectors. There is an even number of them.
  Columns(const OrderGroup<Stored>& g, int columns)
      : group(g),
        series(g.orders * g.modes.fields),
        stride(columns),
        rows(round_up((g.degrees() + 1) / 2, 2)),
        parity_stride(ptrdiff_t(rows) * stride + 64 / sizeof(Real)),
        data(g.scratch.terms.template get<Real>(2 * parity_stride)),
        carries_(g.scratch.carries.template get<Real>(2 * g.orders * stride)) {
    require(stride <= 2 * MOST_SERIES, "too many orders and fields at once");
    std::fill_n(carries_, 2 * g.orders * stride, Real(0));
    int s = 0;
    for (int m = g.base + 2 * (g.orders - 1); m >= g.base; m -= 2)
      for (int field = 0; field < g.modes.fields; ++field, ++s) {
        modes_of[s] = g.modes.slice(field, m).data;
        coeffs_of_[s] = g.series(field, m) + 2 * g.base;
        start_of_[s] = m - g.base;
      }
    for (; 2 * s < stride; ++s)
      modes_of[s] = modes_of[s - 1], coeffs_of_[s] = coeffs_of_[s - 1], start_of_[s] = g.degrees();
  }

  void clear() const { std::fill_n(data, 2 * parity_stride, Real(0)); }

  void from_coefficients() const {
    for (int begin = (rows - 1) / (CHUNK / 2) * CHUNK; begin >= 0; begin -= CHUNK) {
      const int end = std::min(begin + CHUNK, 2 * rows);
      copy<true>(begin, end);
      for (int step = group.orders - 1; step > 0; --step) convert<true>(step, begin, end);
    }
  }
  // The transpose.
  void to_coefficients() const {
    for (int begin = 0; begin < 2 * rows; begin += CHUNK) {
      const int end = std::min(begin + CHUNK, 2 * rows);
      for (int step = 1; step < group.orders; ++step) convert<false>(step, begin, end);
      copy<false>(begin, end);
    }
  }

 private:
  // The row of degree base + i.
  INLINE Real* row(unsigned i) const {
    return data + i % 2 * parity_stride + i / 2 * ptrdiff_t(stride);
  }

  template <bool Load>
  void copy(int begin, int end) const {
    for (int s = 0; 2 * s < stride; s += SERIES) {
      Stored* a[SERIES];
      int start[SERIES];
      EACH(u, SERIES) a[u] = coeffs_of_[s + u], start[u] = start_of_[s + u];
      const int degrees = group.degrees();
      auto one_degree = [&](int i) {
        Real* const to = row(i) + 2 * s;
        EACH(u, SERIES)
          EACH(part, 2) {
            bool exists = i >= start[u] && i < degrees;
            if (Load)
              to[2 * u + part] = exists ? a[u][2 * i + part] : 0;
            else if (exists)
              a[u][2 * i + part] = to[2 * u + part];
          }
      };
      int i = begin;
      for (; i < std::min(end, start[0]); ++i) one_degree(i);
      // Spare columns take copies of the last series, and are not stored.
      const ptrdiff_t across = parity_stride, down = stride;
      Real* first = row(i) + 2 * s;  // i is even, and so is SERIES unless it is 1
      for (const int last = std::min(end, group.degrees()) - SERIES; i <= last;
           i += SERIES, first = SERIES > 1 ? first + SERIES / 2 * down : row(i) + 2 * s) {
        auto at = [&](int u) INLINED { return first + u % 2 * across + u / 2 * down; };
        V square[SERIES];
        EACH(u, SERIES)
          square[u] =
              Load ? __builtin_convertvector(load_as<Narrow>(a[u] + 2 * i), V) : load(at(u));
        transpose<SERIES, 2>(square);
        EACH(u, SERIES) {
          if (Load)
            store(at(u), square[u]);
          else if (s + u < series)
            store(a[u] + 2 * i, __builtin_convertvector(square[u], Narrow));
        }
      }
      for (; i < end; ++i) one_degree(i);
    }
  }

  // Converts the orders from base + 2 step up, to the order below that or (if not Down) back.
  template <bool Down>
  void convert(int step, int begin, int end) const {
    const int m = group.base + 2 * (step - 1),
              active = 2 * (group.orders - step) * group.modes.fields;
    const int lowest = 2 * step, from = std::max(begin, lowest),
              to = std::min(end, round_up(group.degrees(), 2));
    if (lowest - 2 >= end) return;
    Real cosines[CHUNK], sines[CHUNK];
    const Geometry& g = group.geometry;
    const double *fall = &g.fall[group.base + m + 1], *rise = g.rise.data(),
                 *root = &g.root[2 * group.base + 1], lead = g.root[2 * m + 2];
    for (int i = from; i < to; ++i) {
      cosines[i - begin] = lead * root[2 * i] * fall[i];
      sines[i - begin] = rise[i - lowest + 1] * fall[i];
    }
    auto sweep = [&](auto width, auto partial, int column) INLINED {
      constexpr int N = width();
      // Lanes past the active columns get c = 0 and s = −1, which leaves them as they are.
      V mask;
      EACH(lane, L) mask[lane] = column + (N - 1) * L + lane < active;
      Real* kept = carries_ + 2 * step * stride + column;
      V carry[2][N];
      EACH(p, 2)
        EACH(v, N) carry[p][v] = load(kept + p * stride + v * L);
      const bool ends_here = lowest - 2 >= begin;
      if (!Down && ends_here)
        EACH(p, 2)
          EACH(v, N) {
            V first = load(row(lowest - 2 + p) + column + v * L);
            carry[p][v] = partial() && v == N - 1 ? first * mask : first;
          }
      for (int i = Down ? to - 2 : from; Down ? i >= from : i < to; i += Down ? -2 : 2)
        EACH(p, 2) {
          Real* x = data + p * parity_stride + i / 2 * ptrdiff_t(stride) + column;
          EACH(v, N) {
            V c = splat(cosines[i + p - begin]), s = splat(sines[i + p - begin]),
              a = load(x + v * L);
            if (partial() && v == N - 1) c *= mask, s = madd(s, mask, mask - 1);
            store(x + v * L, madd(c, carry[p][v], -(s * a)));
            carry[p][v] = madd(s, carry[p][v], c * a);
          }
        }
      EACH(p, 2)
        EACH(v, N) {
          store(kept + p * stride + v * L, carry[p][v]);
          Real* first = row(lowest - 2 + p) + column + v * L;
          if (Down && ends_here) store(first, load(first) + carry[p][v]);
        }
    };
    using One = std::integral_constant<int, 1>;
    using Two = std::integral_constant<int, 2>;
    int column = 0;
    for (; column + 2 * L <= active; column += 2 * L) sweep(Two{}, std::false_type{}, column);
    if (column + L < active)
      sweep(Two{}, std::true_type{}, column);
    else if (column < active)
      sweep(One{}, std::true_type{}, column);
  }

  Real* const carries_;
  Stored* coeffs_of_[MOST_SERIES];  // where degree `base` would be
  int start_of_[MOST_SERIES];
};

}  // namespace sphtrans
