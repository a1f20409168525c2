// The copies on either side of the FFTs. A pair of rings shares one complex FFT of length n, as
// z = north + i south, whose spectrum is
//
//     Z[m] = N[m] + i S[m],   Z[−m] = conj N[m] + i conj S[m],   N = even + odd,  S = even − odd.
//
// Each pair has one row of a complex buffer. A ring too short for the orders holds them in several
// periods, which are then added up; analysis repeats the period instead.
#include <nanobind/stl/optional.h>

#include "modes.hpp"
#include "radix.hpp"

namespace sphtrans {
namespace {

template <bool Second>
struct Alternate {  // every other lane of two vectors
  static constexpr int from(int i, int) { return 2 * i + Second; }
};
template <bool Second>
struct Interleave {  // half of the lanes of two vectors, in turns
  static constexpr int from(int i, int lanes) {
    return i / 2 + (i % 2) * lanes + Second * lanes / 2;
  }
};

template <class Real>
class RingCopies {
  static constexpr int L = LANES<Real>, T = TILE<Real>, ORDERS = L / 2;
  using V = Vector<Real>;

 public:
  using Weights = std::optional<In<double>>;

  // phases is (tiles or 1, orders, 2, TILE), the cosine and sine of m × first longitude, or empty.
  // Radix passes need rings of one length.
  RingCopies(int orders, In<int64_t> north, In<int64_t> south, In<int64_t> points,
             In<Real, 4> phases, int passes, In<Real, 2> roots)
      : radix_(passes, roots),
        orders_(orders),
        north_(to_vector(north)),
        south_(to_vector(south)),
        points_(to_vector(points)),
        phases_(phases.data(), phases.data() + phases.size()),
        phase_stride_(phases.shape(0) > 1 ? phases.stride(0) : 0) {
    for (size_t j = 0; j < points_.size(); ++j) {
      widest_ = std::max(widest_, span(j, orders));
      field_size_ = std::max(field_size_, std::max(north_[j], south_[j]) + points_[j]);
    }
  }
  int64_t widest() const { return widest_; }

  // Modes of the pairs [begin, end) to spectra. begin starts a tile.
  void pack(Out<Real, 5> array, int field, int begin, int end, Weights weights, const Reach* reach,
            Out<Real, 2> rows) const {
    Modes<Real> modes = checked(array, field, end, weights, rows, round_up(end, T) - begin);
    ptrdiff_t stride = rows.stride(0);
    for (int pair = begin; pair < end; pair += L) {
      Real* first = rows.data() + (pair - begin) * stride;
      const int orders = reach ? std::min(reach->orders.at(pair / T), orders_) : orders_;
      phases_.empty() ? exchange<true, false>(modes, pair, orders, weights, first, stride)
                      : exchange<true, true>(modes, pair, orders, weights, first, stride);
      for (int j = pair; j < std::min(pair + L, end); ++j) {
        Real* row = first + (j - pair) * stride;
        int64_t n = 2 * points_[j], length = 2 * span(j, orders);
        std::fill(row + 2 * orders, row + length - 2 * (orders - 1), Real(0));
        for (int64_t from = n; from < length; from += n)
          for (int64_t i = 0; i < n; ++i) row[i] += row[from + i];
        radix_.template apply<true>(row);
      }
    }
  }

  // The adjoint of pack. False if some ring's mean is not finite.
  bool unpack(Out<Real, 5> array, int field, int begin, int end, Weights weights,
              const Reach* reach, Out<Real, 2> rows) const {
    Modes<Real> modes = checked(array, field, end, weights, rows, round_up(end, T) - begin);
    ptrdiff_t stride = rows.stride(0);
    bool finite = true;
    for (int pair = begin; pair < round_up(end, T); pair += L) {
      Real* first = rows.data() + (pair - begin) * stride;
      const int orders = reach ? std::min(reach->orders.at(pair / T), orders_) : orders_;
      for (int j = pair; j < pair + L; ++j) {
        Real* row = first + (j - pair) * stride;
        if (j >= end) {
          std::fill_n(row, 2 * span(j, orders), Real(0));
          continue;
        }
        radix_.template apply<false>(row);
        finite = finite && std::isfinite(row[0]) && std::isfinite(row[1]);
        for (int64_t n = 2 * points_[j], to = n; to < 2 * span(j, orders); to += n)
          std::copy_n(row, n, row + to);
      }
      phases_.empty() ? exchange<false, false>(modes, pair, orders, weights, first, stride)
                      : exchange<false, true>(modes, pair, orders, weights, first, stride);
    }
    return finite;
  }

  // z to the rings of the pairs [begin, end). False if some ring's first value is not finite.
  bool scatter(Out<Real, 2> rows, int begin, int end, Out<Real, 2> fields, int field) const {
    check_field(fields.shape(0), fields.shape(1), field, end, rows, end - begin);
    Real* values = fields.data() + field * fields.stride(0);
    bool finite = true;
    for (int j = begin; j < end; ++j) {
      const Real* z = rows.data() + (j - begin) * rows.stride(0);
      finite = finite && std::isfinite(z[0]) && std::isfinite(z[1]);
      Real *north = ring(values, north_[j], j), *south = ring(values, south_[j], j);
      if (radix_.pieces() > 1) {
        radix_.template interleave<true>(z, north, south);
        continue;
      }
      int64_t n = points_[j], i = 0;
      for (; i + L <= n; i += L) {
        V a = load(z + 2 * i), b = load(z + 2 * i + L);
        store(north + i, shuffled<Alternate<false>>(a, b));
        store(south + i, shuffled<Alternate<true>>(a, b));
      }
      for (; i < n; ++i) north[i] = z[2 * i], south[i] = z[2 * i + 1];
    }
    return finite;
  }

  // The adjoint of scatter.
  void gather(Out<Real, 2> rows, int begin, int end, In<Real, 2> fields, int field) const {
    check_field(fields.shape(0), fields.shape(1), field, end, rows, end - begin);
    const Real* values = fields.data() + field * fields.stride(0);
    for (int j = begin; j < end; ++j) {
      Real* z = rows.data() + (j - begin) * rows.stride(0);
      const Real *north = ring(values, north_[j], j), *south = ring(values, south_[j], j);
      if (radix_.pieces() > 1) {
        radix_.template interleave<false>(z, north, south);
        continue;
      }
      int64_t n = points_[j], i = 0;
      for (; i + L <= n; i += L) {
        V a = load(north + i), b = load(south + i);
        store(z + 2 * i, shuffled<Interleave<false>>(a, b));
        store(z + 2 * i + L, shuffled<Interleave<true>>(a, b));
      }
      for (; i < n; ++i) z[2 * i] = north[i], z[2 * i + 1] = south[i];
    }
  }

 private:
  // The length of row that a pair uses: whole periods, enough to keep the orders ±m apart.
  int64_t span(size_t pair, int orders) const {
    const int64_t n = points_[std::min(pair, points_.size() - 1)];
    return 2 * orders - 1 <= n ? n : round_up(2 * orders - 1, n);
  }
  // The ring that starts at `first`, or zeros in place of one that the grid lacks.
  template <class Value>
  Value* ring(Value* values, int64_t first, int pair) const {
    if (first >= 0) return values + first;
    static thread_local std::vector<Real> absent;
    absent.assign(points_[pair], 0);
    return absent.data();
  }
  void check_rows(int end, const Out<Real, 2>& rows, int count) const {
    require(end <= int(points_.size()) && int(rows.shape(0)) >= count &&
                int64_t(rows.shape(1)) >= 2 * widest_,
            "the buffer is too small");
  }
  void check_field(int fields, int64_t size, int field, int end, const Out<Real, 2>& rows,
                   int count) const {
    check_rows(end, rows, count);
    require(field < fields && size >= field_size_, "the field is too small");
  }
  Modes<Real> checked(const Out<Real, 5>& array, int field, int end, const Weights& weights,
                      const Out<Real, 2>& rows, int count) const {
    Modes<Real> modes(array, orders_);
    check_rows(end, rows, count);
    require(field < modes.fields && end <= modes.pairs &&
                (!weights || weights->size() == points_.size()),
            "modes or weights are too small");
    return modes.slice(field, 0);
  }

  // Moves the L pairs from `pair` on between modes and rows, to the rows if Pack.
  template <bool Pack, bool Phased>
  void exchange(const Modes<Real>& modes, int pair, int orders, const Weights& weights, Real* rows,
                ptrdiff_t stride) const {
    Real* const tile = modes.at(pair);
    const Real* const phases = Phased ? &phases_[pair / T * phase_stride_ + pair % T] : nullptr;
    V weight = splat(Real(Pack ? 1 : 0.5));
    for (int i = 0; weights && i < std::min<int>(L, int(points_.size()) - pair); ++i)
      weight[i] *= (*weights)(pair + i);
    Real* ends[L];
    EACH(i, L) ends[i] = rows + i * stride + 2 * span(pair + i, orders);

    auto turn = [&](V* parts, int m) INLINED {
      V c = weight, s{};
      if constexpr (Phased)
        c *= load(phases + 2 * m * T),
            s = (Pack ? weight : -weight) * load(phases + (2 * m + 1) * T);
      EACH(i, 2) {
        V re = parts[2 * i], im = parts[2 * i + 1];
        parts[2 * i] = Phased ? madd(re, c, -im * s) : re * c;
        parts[2 * i + 1] = Phased ? madd(im, c, re * s) : im * c;
      }
    };
    // plus and minus are the real and imaginary parts of Z[m] and Z[−m].
    auto to_spectrum = [&](int m, V* plus, V* minus) INLINED {
      V p[4];
      EACH(part, 4) p[part] = load(tile + (4 * m + part) * T);
      if (m == 0) p[1] = p[3] = V{};  // order 0 is real
      turn(p, m);
      V nr = p[0] + p[2], ni = p[1] + p[3], sr = p[0] - p[2], si = p[1] - p[3];
      plus[0] = nr - si, plus[1] = sr + ni, minus[0] = nr + si, minus[1] = sr - ni;
    };
    auto to_modes = [&](int m, const V* plus, const V* minus) INLINED {
      V nr = plus[0] + minus[0], ni = plus[1] - minus[1], sr = plus[1] + minus[1],
        si = minus[0] - plus[0];
      V p[4] = {nr + sr, ni + si, nr - sr, ni - si};
      turn(p, m);
      EACH(part, 4) store(tile + (4 * m + part) * T, p[part]);
    };
    auto one_order = [&](int m) {
      V plus[2], minus[2];
      if (Pack) to_spectrum(m, plus, minus);
      for (int i = 0; i < L; ++i)
        EACH(c, 2) {
          Real &up = rows[i * stride + 2 * m + c], &down = m ? ends[i][c - 2 * m] : up;
          if (!Pack)
            plus[c][i] = up, minus[c][i] = down;
          else
            up = plus[c][i], down = minus[c][i];
        }
      if (!Pack) to_modes(m, plus, minus);
    };

    one_order(0);
    int m = 1;
    for (; m + ORDERS <= orders; m += ORDERS) {
      V plus[L], minus[L];
      if constexpr (Pack) {
        EACH(o, ORDERS) to_spectrum(m + o, plus + 2 * o, minus + L - 2 - 2 * o);
        transpose<L>(plus);
        EACH(i, L) store(rows + i * stride + 2 * m, plus[i]);
        transpose<L>(minus);
        EACH(i, L) store(ends[i] - 2 * (m + ORDERS - 1), minus[i]);
      } else {
        EACH(i, L) plus[i] = load(rows + i * stride + 2 * m);
        transpose<L>(plus);
        EACH(i, L) minus[i] = load(ends[i] - 2 * (m + ORDERS - 1));
        transpose<L>(minus);
        EACH(o, ORDERS) to_modes(m + o, plus + 2 * o, minus + L - 2 - 2 * o);
      }
    }
    for (; m < orders; ++m) one_order(m);
  }

  RadixPasses<Real> radix_;
  int orders_;
  std::vector<int64_t> north_, south_, points_;
  std::vector<Real> phases_;
  ptrdiff_t phase_stride_;
  int64_t widest_ = 0, field_size_ = 0;
};

template <class Real>
void bind_ring_copies(nb::module_& module, const char* name) {
  using Class = RingCopies<Real>;
  auto exact = nb::arg().noconvert();
  auto any = nb::arg();
  nb::class_<Class>(module, name)
      .def(nb::init<int, In<int64_t>, In<int64_t>, In<int64_t>, In<Real, 4>, int, In<Real, 2>>())
      .def_prop_ro("widest", &Class::widest)
      .def("pack", &Class::pack, exact, any, any, any, nb::arg().none(), nb::arg().none(), exact,
           WithoutGil())
      .def("unpack", &Class::unpack, exact, any, any, any, nb::arg().none(), nb::arg().none(),
           exact, WithoutGil())
      .def("scatter", &Class::scatter, exact, any, any, exact, any, WithoutGil())
      .def("gather", &Class::gather, exact, any, any, exact, any, WithoutGil());
}

}  // namespace

static Binding rings_binding([](nb::module_& module) {
  bind_ring_copies<double>(module, "RingCopies64");
  bind_ring_copies<float>(module, "RingCopies32");
});

}  // namespace sphtrans
