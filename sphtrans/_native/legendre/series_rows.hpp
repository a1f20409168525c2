// A group's series as rows of four numbers on the functions of its base order: the real and
// imaginary parts for the even sum, and those for the odd sum. That is how coefficients lie, two
// degrees a row, so nothing is transposed. rotation.hpp has the conversion between orders.
#pragma once

#include "legendre/rotation.hpp"

namespace sphtrans {

// If One, the call has one order of one field.
template <class Real, bool One>
class SeriesRows {
  using Row = typename VectorOf<Real, 4>::type;
  static constexpr bool SHARED = FAMILIES<Real> == 1;

 public:
  const int count;  // of series: the fields of the base order, then those of the next, and so on

  // `epsilon` starts at the base order's degree. Each series has room for `room` rows.
  INLINE SeriesRows(const GroupCall<Real>& call, const double* epsilon, int room)
      : count(One ? 1 : call.members() * call.batch.fields),
        call_(call),
        epsilon_(epsilon),
        degrees_(call.degrees()),
        stride_(room | 1),
        rows_(call.scratch.terms.template get<Row>(count * stride_)) {}
  INLINE Real* operator[](int series) const {
    return reinterpret_cast<Real*>(rows_ + series * stride_);
  }

  INLINE void from_coefficients() const {
    const int fields = One ? 1 : call_.batch.fields;
    Checks checks;
    for (int field = 0; field < fields; ++field) {
      const Real* const coeffs = call_.series(field, call_.group.slots[0]);
      if constexpr (SHARED)
        share<true>(coeffs, (*this)[field], checks);
      else
        copy_in(coeffs, degrees_, (*this)[field], checks);
    }
    if (!One && count > fields) {
      each_higher([&](Real* coeffs, int degrees, Real* rows)
                      INLINED { copy_in(coeffs, degrees, rows, checks); });
      for (int step = call_.members() - 1; step > 0; --step) convert<true>(step);
      if constexpr (SHARED)
        for (int s = fields; s < count; ++s) share<false>((*this)[s], (*this)[s], checks);
    }
    if (checks.passed()) call_.scratch.finite_series = count;
  }
  // The transpose.
  INLINE void to_coefficients() const {
    const int fields = One ? 1 : call_.batch.fields;
    Checks checks;
    for (int field = 0; field < fields; ++field) {
      Real* const coeffs = call_.series(field, call_.group.slots[0]);
      if constexpr (SHARED)
        unshare<true>((*this)[field], coeffs, checks);
      else
        copy((*this)[field], degrees_, coeffs, checks);
    }
    if (!One && count > fields) {
      if constexpr (SHARED)
        for (int s = fields; s < count; ++s) unshare<false>((*this)[s], (*this)[s], checks);
      for (int step = 1; step < call_.members(); ++step) convert<false>(step);
      each_higher([&](Real* coeffs, int degrees, Real* rows)
                      INLINED { copy(rows, degrees, coeffs, checks); });
    }
    if (checks.passed()) call_.scratch.finite_series = count;
  }

 private:
  struct Checks {
    FiniteCheck<Real> vectors;
    FiniteCheck<Real, Row> rows;
    INLINE bool passed() const { return vectors.passed() & rows.passed(); }
  };

  template <class Each>
  INLINE void each_higher(Each each) const {
    for (int member = 1, s = call_.batch.fields; s < count; ++member)
      for (int field = 0; field < call_.batch.fields; ++field, ++s)
        each(call_.series(field, call_.group.slots[member]), degrees_ - 2 * member,
             (*this)[s] + 4 * member);
  }

  INLINE static void copy(const Real* from, int degrees, Real* to, Checks& checks) {
    constexpr int L = LANES<Real>;
    const ptrdiff_t last = 2 * degrees - L;
    auto move = [&](ptrdiff_t i) INLINED {
      const Vector<Real> some = load(from + i);
      checks.vectors.take(some), store(to + i, some);
    };
    for (ptrdiff_t i = 0; i < last; i += L) move(i);
    if (last >= 0) return move(last);
    EACH(i, L / 2 - 1)
      if (i < degrees) {
        const Real real = to[2 * i] = from[2 * i], imaginary = to[2 * i + 1] = from[2 * i + 1];
        checks.rows.take(Row{real, imaginary});
      }
  }
  // The last row may lack its odd degree.
  INLINE static void copy_in(const Real* from, int degrees, Real* to, Checks& checks) {
    copy(from, degrees, to, checks);
    if (degrees % 2) to[2 * degrees] = to[2 * degrees + 1] = 0;
  }

  // A row whose even terms have a share of a neighbouring row's.
  INLINE static Row mixed(Row row, double own, Row neighbour, double other) {
    const Row even = madd(row, own - Row{}, neighbour * other);
#ifdef __AVX2__
    return _mm256_blend_pd(even, row, 0b1100);  // GCC would take a slower shuffle
#else
    return Row{even[0], even[1], row[2], row[3]};
#endif
  }
  // From terms on the Legendre functions to rows on the q_k, which may be the same memory.
  template <bool Checked>
  INLINE void share(const Real* from, Real* to, Checks& checks) const {
    const double* const epsilon = epsilon_;
    const ptrdiff_t whole = degrees_ / 2;
    Row above{};
    auto put = [&](ptrdiff_t k, Row row) INLINED {
      if (Checked) checks.rows.take(row);
      store(to + 4 * k, mixed(row, epsilon[2 * k + 1], above, epsilon[2 * k + 2]));
      above = row;
    };
    if (degrees_ % 2) put(whole, Row{from[4 * whole], from[4 * whole + 1], 0, 0});
    for (ptrdiff_t k = whole - 1; k >= 0; --k) put(k, load_as<Row>(from + 4 * k));
  }
  // The transpose.
  template <bool Checked>
  INLINE void unshare(const Real* from, Real* to, Checks& checks) const {
    const double* const epsilon = epsilon_;
    const ptrdiff_t whole = degrees_ / 2;
    Row below{};
    auto get = [&](ptrdiff_t k) INLINED {
      const Row row = load_as<Row>(from + 4 * k),
                result = mixed(row, epsilon[2 * k + 1], below, epsilon[2 * k]);
      if (Checked) checks.rows.take(result);
      below = row;
      return result;
    };
    for (ptrdiff_t k = 0; k < whole; ++k) store(to + 4 * k, get(k));
    if (degrees_ % 2) {
      const Row last = get(whole);
      to[4 * whole] = last[0], to[4 * whole + 1] = last[1];
    }
  }

  // Converts the orders from base + 2 step up, to the order below that or (if not Down) back.
  template <bool Down>
  OUTLINE void convert(int step) const {
    const int rows = (degrees_ + 1) / 2 - step, m = call_.group.base + 2 * step - 2;
    Real *const c = call_.scratch.carries.template get<Real>(4 * rows + 4), *const s = c + 2 * rows;
    rotation_angles(call_.geometry, m, m + 2, 2 * rows, c, s);
    int series = step * call_.batch.fields;
    auto some = [&](auto n) INLINED {
      for (; count - series >= n(); series += n())
        turn<Down, n()>(rows_ + series * stride_ + step, rows, c, s);
    };
    some(Constant<4>{}), some(Constant<3>{}), some(Constant<2>{}), some(Constant<1>{});
  }
  // N series at once, since one alone waits on its carry. That ends, or starts, in the row below.
  template <bool Down, int N>
  INLINE void turn(Row* first, ptrdiff_t rows, const Real* c, const Real* s) const {
    auto doubled = [](const Real* two) INLINED {
      const Row four = load_as<Row>(two);
      return Row{four[0], four[0], four[1], four[1]};
    };
    const ptrdiff_t stride = stride_;
    Row carry[N];
    EACH(i, N) carry[i] = Down ? Row{} : first[i * stride - 1];
    for (ptrdiff_t k = Down ? rows - 1 : 0; Down ? k >= 0 : k < rows; k += Down ? -1 : 1) {
      const Turn<Row> turn{doubled(c + 2 * k), doubled(s + 2 * k)};
      EACH(i, N) first[i * stride + k] = turn(first[i * stride + k], carry[i]);
    }
    if (Down)
      EACH(i, N) first[i * stride - 1] = carry[i];
  }

  const GroupCall<Real>& call_;
  const double* const epsilon_;
  const int degrees_;
  const ptrdiff_t stride_;
  Row* const rows_;
};

}  // namespace sphtrans
