// A group of orders and fields by a kept table of the base order's functions. Lanes are ring pairs
// in both directions, as in the modes, so an analysis ends with a sum over the lanes.
#include "legendre/operators.hpp"
#include "legendre/series_rows.hpp"
#include "legendre/table.hpp"

namespace sphtrans {
namespace {

// Keeps the compiler from spilling a base register for each constant offset from a pointer.
template <class T>
INLINE T* opaque(T* pointer) {
  asm("" : "+r"(pointer));
  return pointer;
}

// One call. If One, it has a single series, which is then too short to gain by fetching ahead.
template <class Real, bool One>
class TableProducts {
  using V = Vector<Real>;
  using Column = typename Table<Real>::Column;
  static constexpr int L = LANES<Real>, T = TILE<Real>, F = FAMILIES<Real>,
                       SIDE = Table<Real>::SIDE, ROW = Table<Real>::ROW;
  // Where a series has its modes, and the coefficients to fetch while it is summed.
  struct Places {
    Real* modes;
    const char* coeffs;
  };

 public:
  INLINE TableProducts(const Table<Real>& table, const GroupCall<Real>& call)
      : table_(table),
        call_(call),
        rows_(call, table.epsilon.data(), table.padded_rows),
        first_modes_(call.modes(0, call.group.slots[0])),
        sine_(call.geometry.sine.data()),
        vectors_(table.vectors()) {}

  INLINE void synthesize() {
    if (!One) look_ahead(call_.next);
    rows_.from_coefficients();
    int vector = 0;
    for (; vectors_ - vector >= SIDE; vector += SIDE) sum_panel<SIDE>(vector);
    if (vectors_ - vector == 1) sum_panel<1>(vector);
    if (vectors_ - vector == 2) sum_panel<2>(vector);
    if (SIDE > 3 && vectors_ - vector == 3) sum_panel<3>(vector);
    for (int s = 0; vectors_ * L < call_.pairs() && s < count(); ++s)
      Modes<Real>(modes(s), call_.layout).clear(vectors_ * L, call_.pairs());
  }

  INLINE void analyze() {
    if (!One) look_ahead(call_.group);
    const int each = 4 * std::max(vectors_, 1),
              most = One ? 1 : std::max(1, tuning::GATHERED_BYTES / VECTOR_BYTES / each);
    V* const gathered = F == 1 ? call_.scratch.rows.template get<V>(most * each) : nullptr;
    for (int first = 0; first < count(); first += most) {
      const int last = std::min(first + most, count());
      for (int s = first; F == 1 && s < last; ++s) gather(modes(s), gathered + (s - first) * each);
      sum_rows(first, last, gathered);
    }
    rows_.to_coefficients();
  }

 private:
  INLINE int count() const { return One ? 1 : rows_.count; }
  INLINE Real* modes(int series) const { return One ? first_modes_.data : places_[series].modes; }
  // The factor of the odd sums, which a table of two families has in it.
  INLINE V times_x(V sum, int vector) const {
    if constexpr (F == 1) return sum * load(sine_ + vector * L);
    return sum;
  }

  // N vectors of every series. A lone vector takes two series at once, to have enough sums in
  // flight.
  template <int N>
  INLINE void sum_panel(int vector) {
    int s = 0;
    if constexpr (N == 1 && !One) sum_series<1, 2>(vector, s);
    sum_series<N, 1>(vector, s);
  }
  // The series from s on, S at a time.
  template <int N, int S>
  INLINE void sum_series(int vector, int& s) {
    ptrdiff_t offsets[N];
    EACH(v, N) offsets[v] = first_modes_.offset((vector + v) * L);
    const Column column = table_.columns[vector];
    const V* const first = table_.values.data() + (column.row_zero + column.live_row * ROW);
    const ptrdiff_t step = S * step_, begin = 4 * column.live_row, end = 4 * table_.rows,
                    apart = rows_[1] - rows_[0];
    const char* ahead = next_table_;
    for (; s + S <= count(); s += S) {
      if (!One)
        EACH(j, S) {
          fetch_coeffs(places_[s + j]);
          EACH(v, N)
            if (v % (T / L) == 0 || v == N - 1) fetch_modes(s + j, offsets[v]);
        }
      V sums[S][N][4] = {};
      const V* p = first;
      const Real* const terms = rows_[s];
      _Pragma("GCC unroll 1") for (const Real* a = terms + begin; a < terms + end;
                                   a += 4, p += ROW) {
        if (!One) fetch(ahead), ahead += step;
        EACH(family, F) {
          V functions[N];
          EACH(v, N) functions[v] = in_register(p[family * SIDE + v]);
          EACH(j, S)
            EACH(i, 4 / F) {
              const int part = 2 * family + i;
              const V term = splat(a[j * apart + part]);
              EACH(v, N) sums[j][v][part] = madd(term, functions[v], sums[j][v][part]);
            }
        }
      }
      EACH(j, S)
        EACH(v, N) {
          Real* const to = opaque(modes(s + j) + offsets[v]);
          const V* const own = sums[j][v];
          EACH(part, 4) store(to + part * T, part < 2 ? own[part] : times_x(own[part], vector + v));
        }
    }
    next_table_ = ahead;
  }

  // A series' modes, as (vector, part). With two families they are used where they lie.
  INLINE void gather(const Real* from, V* to) const {
    for (int vector = 0; vector < vectors_; ++vector) {
      const Real* const at = from + first_modes_.offset(vector * L);
      EACH(part, 4) *to++ = part < 2 ? load(at + part * T) : times_x(load(at + part * T), vector);
    }
  }

  INLINE void sum_rows(int first, int last, const V* gathered) {
    const Column *const begin = table_.columns.data(), *live = begin;
    const ptrdiff_t step = step_, tiles = round_up(vectors_ * L, T) / T;
    const char* ahead = next_table_;
    const ptrdiff_t to_next_tile = first_modes_.tile_stride - (T - L);
    ptrdiff_t tile = 0;
    for (ptrdiff_t k = 0, rows = table_.rows; k < rows; k += SIDE, ++tile) {
      while (live < begin + vectors_ && live->live_row < k + SIDE) ++live;
      for (int s = first; s < last; ++s) {
        if (!One) {
          EACH(line, int(SIDE * 4 * sizeof(Real) + 63) / 64)
            fetch(places_[s].coeffs + k * 4 * sizeof(Real) + 64 * line);
          if (tile < tiles) fetch_modes(s, tile * first_modes_.tile_stride);
        }
        V sums[SIDE][4] = {};
        const V* const values = table_.values.data();
        const Real* mode =
            F == 1 ? reinterpret_cast<const Real*>(gathered + (s - first) * 4 * vectors_)
                   : modes(s);
        _Pragma("GCC unroll 1") for (const Column* column = begin; column < live; ++column) {
          const V* const p = opaque(values + (k * ROW + column->row_zero));
          if (!One) fetch(ahead), ahead += step;
          EACH(family, F) {
            V functions[SIDE];
            EACH(r, SIDE) functions[r] = in_register(p[r * ROW + family * SIDE]);
            EACH(i, 4 / F) {
              const int part = 2 * family + i;
              const V value = in_register(load(mode + part * (F == 1 ? L : T)));
              EACH(r, SIDE) sums[r][part] = madd(functions[r], value, sums[r][part]);
            }
          }
          mode += F == 1 ? 4 * L : size_t(column + 1 - begin) % (T / L) ? L : to_next_tile;
        }
        Real* const to = rows_[s] + 4 * k;
        EACH(r, SIDE) totals<4>(sums[r], to + 4 * r);
      }
    }
    for (; !One && tile < tiles; ++tile)
      for (int s = first; s < last; ++s) fetch_modes(s, tile * first_modes_.tile_stride);
    next_table_ = ahead;
  }

  // The next group's modes and table, and the coefficients of the `wanted` group, are fetched
  // evenly over this one's sums. None of that changes a result.
  INLINE void look_ahead(const Group& wanted) {
    Places* to = places_ = call_.scratch.places.template get<Places>(count());
    for (int member = 0, last = wanted.slots.size() - 1; member < call_.members(); ++member)
      for (int field = 0; field < call_.batch.fields; ++field)
        *to++ = {call_.modes(field, call_.group.slots[member]).data,
                 reinterpret_cast<const char*>(
                     call_.series(field, wanted.slots[std::min(member, last)]))};
    to_next_modes_ = ptrdiff_t(call_.next.slots[0] - call_.group.slots[0]) * Modes<Real>::SLOT;
    const void* const table = call_.next.method->table;
    next_table_ = static_cast<const char*>(table ? table : table_.values.data());
    step_ = ROW * VECTOR_BYTES / count();
    lines_ = table_.rows * 4 * int(sizeof(Real)) / 64 / (vectors_ / SIDE + 1) + 1;
  }
  INLINE static void fetch(const void* line) { __builtin_prefetch(line, 0, 2); }
  INLINE void fetch_coeffs(Places& places) const {
    for (int line = 0; line < lines_; ++line) fetch(places.coeffs + 64 * line);
    places.coeffs += 64 * lines_;
  }
  INLINE void fetch_modes(int series, ptrdiff_t offset) const {
    const Real* const at = opaque(modes(series) + to_next_modes_ + offset);
    EACH(part, 4) fetch(at + part * T);
  }

  const Table<Real>& table_;
  const GroupCall<Real>& call_;
  const SeriesRows<Real, One> rows_;
  const Modes<Real> first_modes_;
  const double* const sine_;
  const int vectors_;

  Places* places_ = nullptr;
  const char* next_table_ = nullptr;
  ptrdiff_t to_next_modes_ = 0, step_ = 0;
  int lines_ = 0;
};

template <class Kept>
struct Tabled {
  Table<Kept> table;

  template <class Real>
  void synthesize(const GroupCall<Real>& call) const {
    with_products(call, [](auto products) INLINED { products.synthesize(); });
  }
  template <class Real>
  void analyze(const GroupCall<Real>& call) const {
    with_products(call, [](auto products) INLINED { products.analyze(); });
  }

 private:
  template <class Body>
  INLINE void with_products(const GroupCall<Kept>& call, Body body) const {
    if (call.members() * call.batch.fields == 1)
      return body(TableProducts<Kept, true>(table, call));
    body(TableProducts<Kept, false>(table, call));
  }
  template <class Other, class Body>
  void with_products(const GroupCall<Other>&, Body) const {
    require(false, "the table is of another precision");
  }
};

template <class Real>
KeptOperator keep(Table<Real> table) {
  const void* const values = table.values.data();
  const size_t bytes = table.nbytes();
  KeptOperator kept{as_operator(Tabled<Real>{std::move(table)}), bytes};
  kept.method->table = values;
  return kept;
}

}  // namespace

KeptOperator table_operator(const Recurrence& recurrence, const Geometry& geometry, int order,
                            int itemsize) {
  if (itemsize == 4) return keep(Table<float>(recurrence, geometry, order));
  return keep(Table<double>(recurrence, geometry, order));
}

}  // namespace sphtrans
