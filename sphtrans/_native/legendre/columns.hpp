// A group's coefficients as columns on the functions of its base order, so that one operator
// serves the whole group. rotation.hpp has the formula.
//
// Columns are (parity, row, column), for degree base + 2 row + parity. A series takes two columns,
// and the highest order comes first, so that each conversion acts on the leading columns.
#pragma once

#include "legendre/rotation.hpp"

namespace sphtrans {

// Real is the precision of the columns, and Stored that of the coefficients.
template <class Real, class Stored>
class Columns {
  static constexpr int L = LANES<Real>, SERIES = L / 2;
  static constexpr int CHUNK = tuning::CONVERTED_DEGREES;
  static constexpr int MOST_SERIES = 64;
  using V = Vector<Real>;
  using Narrow = typename VectorOf<Stored, L>::type;

 public:
  const GroupCall<Stored>& call;
  const int series, stride, rows;
  const ptrdiff_t parity_stride, row_stride;
  Real* const data;
  Stored* modes_of[MOST_SERIES];  // each series' modes; spare columns repeat the last

  // Rows are `columns` long, in whole vectors. There is an even number of them. The two
  // parities lie apart, or `side_by_side` in rows of twice the length.
  Columns(const GroupCall<Stored>& c, int columns, bool side_by_side = false)
      : call(c),
        series(c.members() * c.batch.fields),
        stride(columns),
        rows(round_up((c.degrees() + 1) / 2, 2)),
        parity_stride(side_by_side ? stride : ptrdiff_t(rows) * stride + 64 / sizeof(Real)),
        row_stride(side_by_side ? 2 * stride : stride),
        data(c.scratch.terms.template get<Real>(size())),
        carries_(c.scratch.carries.template get<Real>(2 * c.members() * stride)) {
    require(stride <= 2 * MOST_SERIES, "too many orders and fields at once");
    std::fill_n(carries_, 2 * c.members() * stride, Real(0));
    int s = 0;
    for (int member = c.members() - 1; member >= 0; --member)
      for (int field = 0; field < c.batch.fields; ++field, ++s) {
        modes_of[s] = c.modes(field, c.group.slots[member]).data;
        start_of_[s] = 2 * member;
        coeffs_of_[s] = c.series(field, c.group.slots[member]) - 2 * start_of_[s];
      }
    for (; 2 * s < stride; ++s)
      modes_of[s] = modes_of[s - 1], coeffs_of_[s] = coeffs_of_[s - 1], start_of_[s] = c.degrees();
  }

  void clear() const { std::fill_n(data, size(), Real(0)); }

  void from_coefficients() const {
    bool finite = true;
    for (int begin = (rows - 1) / (CHUNK / 2) * CHUNK; begin >= 0; begin -= CHUNK) {
      const int end = std::min(begin + CHUNK, 2 * rows);
      finite &= copy<true>(begin, end);
      for (int step = call.members() - 1; step > 0; --step) convert<true>(step, begin, end);
    }
    if (finite) call.scratch.finite_series += series;
  }
  // The transpose.
  void to_coefficients() const {
    bool finite = std::is_same_v<Real, Stored>;  // narrowing may overflow
    for (int begin = 0; begin < 2 * rows; begin += CHUNK) {
      const int end = std::min(begin + CHUNK, 2 * rows);
      for (int step = 1; step < call.members(); ++step) convert<false>(step, begin, end);
      finite &= copy<false>(begin, end);
    }
    if (finite) call.scratch.finite_series += series;
  }

 private:
  size_t size() const { return parity_stride + (rows - 1) * row_stride + stride; }
  // The row of degree base + i.
  INLINE Real* row(unsigned i) const { return data + i % 2 * parity_stride + i / 2 * row_stride; }

  // Returns whether the columns are finite at these degrees.
  template <bool Load>
  bool copy(int begin, int end) const {
    FiniteCheck<Real> check;
    for (int s = 0; 2 * s < stride; s += SERIES) {
      Stored* a[SERIES];
      int start[SERIES];
      EACH(u, SERIES) a[u] = coeffs_of_[s + u], start[u] = start_of_[s + u];
      const int degrees = call.degrees();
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
        check.take(load(to));
      };
      int i = begin;
      for (; i < std::min(end, start[0]); ++i) one_degree(i);
      // Spare columns take copies of the last series, and are not stored.
      const ptrdiff_t across = parity_stride, down = row_stride;
      Real* first = row(i) + 2 * s;  // i is even, and so is SERIES unless it is 1
      for (const int last = std::min(end, call.degrees()) - SERIES; i <= last;
           i += SERIES, first = SERIES > 1 ? first + SERIES / 2 * down : row(i) + 2 * s) {
        auto at = [&](int u) INLINED { return first + u % 2 * across + u / 2 * down; };
        V square[SERIES];
        EACH(u, SERIES)
          square[u] =
              Load ? __builtin_convertvector(load_as<Narrow>(a[u] + 2 * i), V) : load(at(u));
        transpose<SERIES, 2>(square);
        EACH(u, SERIES) {
          check.take(square[u]);
          if (Load)
            store(at(u), square[u]);
          else if (s + u < series)
            store(a[u] + 2 * i, __builtin_convertvector(square[u], Narrow));
        }
      }
      for (; i < end; ++i) one_degree(i);
    }
    return check.passed();
  }

  // Converts the orders from base + 2 step up, to the order below that or (if not Down) back.
  template <bool Down>
  void convert(int step, int begin, int end) const {
    const int lowest = 2 * step;
    if (lowest - 2 >= end) return;
    Sweep sweep{step, std::max(begin, lowest), std::min(end, round_up(call.degrees(), 2)),
                lowest - 2 >= begin};
    rotation_angles(call.geometry, call.group.base + lowest - 2, call.group.base + sweep.from,
                    sweep.to - sweep.from, sweep.cosines, sweep.sines);
    const int active = 2 * (call.members() - step) * call.batch.fields;
    int column = 0;
    for (; column + 2 * L <= active; column += 2 * L) turn<Down, 2, false>(sweep, column, active);
    if (column + L < active)
      turn<Down, 2, true>(sweep, column, active);
    else if (column + L == active)
      turn<Down, 1, false>(sweep, column, active);
    else if (column < active)
      turn<Down, 1, true>(sweep, column, active);
  }

  // One conversion, over the degrees base + from to base + to.
  struct Sweep {
    int step, from, to;
    bool lowest;  // whether the carries end, or start, in the two rows below
    Real cosines[CHUNK], sines[CHUNK];
    Sweep(int s, int f, int t, bool l) : step(s), from(f), to(t), lowest(l) {}
  };

  // N vectors of columns. If Partial, the last of them runs past the `active` columns.
  template <bool Down, int N, bool Partial>
  INLINE void turn(const Sweep& sweep, int column, int active) const {
    V mask;
    EACH(lane, L) mask[lane] = column + (N - 1) * L + lane < active;
    Real* const kept = carries_ + 2 * sweep.step * stride + column;
    Real* const below[2] = {row(2 * sweep.step - 2) + column, row(2 * sweep.step - 1) + column};
    V carry[2][N];
    EACH(p, 2)
      EACH(v, N) {
        carry[p][v] = load((!Down && sweep.lowest ? below[p] : kept + p * stride) + v * L);
        if (Partial && v == N - 1) carry[p][v] *= mask;
      }
    const int count = sweep.to - sweep.from;
    const ptrdiff_t across = parity_stride, down = Down ? -row_stride : row_stride;
    Real* x = row(Down ? sweep.to - 2 : sweep.from) + column;
    for (int i = Down ? count - 2 : 0; Down ? i >= 0 : i < count; i += Down ? -2 : 2, x += down)
      EACH(p, 2) {
        const Turn<V> all{splat(sweep.cosines[i + p]), splat(sweep.sines[i + p])};
        EACH(v, N) {
          const Turn<V> own = Partial && v == N - 1 ? all.where(mask) : all;
          Real* const a = x + p * across + v * L;
          store(a, own(in_register(load(a)), carry[p][v]));
        }
      }
    EACH(p, 2)
      EACH(v, N) {
        store(kept + p * stride + v * L, carry[p][v]);
        if (Down && sweep.lowest) store(below[p] + v * L, load(below[p] + v * L) + carry[p][v]);
      }
  }

  Real* const carries_;
  Stored* coeffs_of_[MOST_SERIES];  // where degree `base` would be
  int start_of_[MOST_SERIES];
};

}  // namespace sphtrans
