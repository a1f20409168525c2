// The copies on either side of the FFTs: between modes and spectra, and between values and rings.
#include <nanobind/stl/optional.h>

#include "ring_layout.hpp"

namespace sphtrans {

using RingWeights = std::optional<In<double, 2>>;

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

// The real or imaginary parts of z. Stores that straddle cache lines are slow where they miss, so
// all but the first and the last are aligned.
template <bool Imaginary, class Real>
void copy_part(const Real* z, int64_t n, Real* ring) {
  constexpr int L = LANES<Real>;
  auto copy = [&](int64_t i) INLINED {
    store(ring + i, shuffled<Alternate<Imaginary>>(load(z + 2 * i), load(z + 2 * i + L)));
  };
  if (n < L) {
    for (int64_t i = 0; i < n; ++i) ring[i] = z[2 * i + Imaginary];
    return;
  }
  copy(0);
  for (int64_t i = L - reinterpret_cast<uintptr_t>(ring) / sizeof(Real) % L; i < n - L; i += L)
    copy(i);
  copy(n - L);
}

// The arrays of one transform, checked once. `spectra` and `values` are the two sides of the FFTs,
// and `weights` has a row for each field, or one for all.
template <class Real>
class RingCall {
  static constexpr int L = LANES<Real>, T = TILE<Real>;
  using V = Vector<Real>;

 public:
  RingCall(const RingLayout<Real>& rings, Out<Real, 5> modes, In<Real, 2> fields,
           RingWeights weights, const Reach* reach, Out<Real, 2> spectra, Out<Real, 2> values)
      : r_(rings),
        modes_(modes, rings.orders_),
        kept_modes_(modes),
        fields_(fields),
        weights_(weights),
        reach_(reach),
        spectra_(spectra),
        values_(values) {
    require(int(fields.shape(0)) <= modes_.fields && r_.pairs() <= modes_.pairs &&
                int64_t(fields.shape(1)) >= r_.field_size_,
            "modes or fields are too small");
    require(!weights || (int(weights->shape(1)) == r_.pairs() &&
                         (weights->shape(0) == 1 || weights->shape(0) == fields.shape(0))),
            "weights have the wrong shape");
    require(int64_t(std::min(spectra.shape(1), values.shape(1))) >= 2 * r_.widest_,
            "the buffers are too narrow");
  }

  // Modes of the pairs [begin, end) to spectra. begin starts a tile.
  void pack(int field, int begin, int end) const {
    check(field, begin, end, spectra_, round_up(end, T));
    const ptrdiff_t stride = spectra_.stride(0);
    for (int pair = begin; pair < end; pair += L) {
      Real* first = spectra_.data() + (pair - begin) * stride;
      const int orders = orders_at(pair);
      exchange<true>(field, pair, orders, first);
      for (int j = pair; j < std::min(pair + L, end); ++j) {
        Real* row = first + (j - pair) * stride;
        int64_t n = 2 * r_.points_[j], length = 2 * r_.span(j, orders);
        std::fill(row + 2 * orders, row + length - 2 * (orders - 1), Real(0));
        for (int64_t from = n; from < length; from += n)
          for (int64_t i = 0; i < n; ++i) row[i] += row[from + i];
        r_.radix_.template apply<true>(row);
      }
    }
  }

  // The adjoint of pack. False if some ring's mean is not finite.
  bool unpack(int field, int begin, int end) const {
    check(field, begin, end, spectra_, round_up(end, T));
    const ptrdiff_t stride = spectra_.stride(0);
    bool finite = true;
    for (int pair = begin; pair < round_up(end, T); pair += L) {
      Real* first = spectra_.data() + (pair - begin) * stride;
      const int orders = orders_at(pair);
      for (int j = pair; j < pair + L; ++j) {
        Real* row = first + (j - pair) * stride;
        if (j >= end) {
          std::fill_n(row, 2 * r_.span(j, orders), Real(0));
          continue;
        }
        r_.radix_.template apply<false>(row);
        finite = finite && std::isfinite(row[0]) && std::isfinite(row[1]);
        for (int64_t n = 2 * r_.points_[j], to = n; to < 2 * r_.span(j, orders); to += n)
          std::copy_n(row, n, row + to);
      }
      exchange<false>(field, pair, orders, first);
    }
    return finite;
  }

  // z to the rings of the pairs [begin, end). False if some ring's first value is not finite.
  bool scatter(int field, int begin, int end) const {
    check(field, begin, end, values_, end);
    bool finite = true;
    for (int j = begin; j < end; ++j) {
      const Real* z = values_.data() + (j - begin) * values_.stride(0);
      finite = finite && std::isfinite(z[0]) && std::isfinite(z[1]);
      Real *north = ring(field, r_.north_[j], j), *south = ring(field, r_.south_[j], j);
      if (r_.radix_.pieces() > 1) {
        r_.radix_.template interleave<true>(z, north, south);
        continue;
      }
      copy_part<false>(z, r_.points_[j], north);
      copy_part<true>(z, r_.points_[j], south);
    }
    return finite;
  }

  // The adjoint of scatter.
  void gather(int field, int begin, int end) const {
    check(field, begin, end, values_, end);
    for (int j = begin; j < end; ++j) {
      Real* z = values_.data() + (j - begin) * values_.stride(0);
      const Real *north = ring(field, r_.north_[j], j), *south = ring(field, r_.south_[j], j);
      if (r_.radix_.pieces() > 1) {
        r_.radix_.template interleave<false>(z, north, south);
        continue;
      }
      int64_t n = r_.points_[j], i = 0;
      for (; i + L <= n; i += L) {
        V a = load(north + i), b = load(south + i);
        store(z + 2 * i, shuffled<Interleave<false>>(a, b));
        store(z + 2 * i + L, shuffled<Interleave<true>>(a, b));
      }
      for (; i < n; ++i) z[2 * i] = north[i], z[2 * i + 1] = south[i];
    }
  }

 private:
  void check(int field, int begin, int end, const Out<Real, 2>& rows, int last_row) const {
    require(0 <= field && field < int(fields_.shape(0)) && 0 <= begin && end <= r_.pairs() &&
                last_row - begin <= int(rows.shape(0)),
            "no such field or pairs");
  }
  int orders_at(int pair) const {
    return reach_ ? std::min(reach_->orders.at(pair / T), r_.orders_) : r_.orders_;
  }
  // The ring that starts at `first`, or zeros in place of one that the grid lacks.
  Real* ring(int field, int64_t first, int pair) const {
    if (first >= 0) return const_cast<Real*>(&fields_(field, first));
    static thread_local std::vector<Real> absent;
    absent.assign(r_.points_[pair], 0);
    return absent.data();
  }
  template <bool Pack>
  void exchange(int field, int pair, int orders, Real* rows) const {
    const double* weights = weights_ ? &(*weights_)(field % weights_->shape(0), 0) : nullptr;
    const Modes<Real> modes = modes_.slice(field, 0);
    const ptrdiff_t stride = spectra_.stride(0);
    r_.phases_.empty()
        ? r_.template exchange<Pack, false>(modes, pair, orders, weights, rows, stride)
        : r_.template exchange<Pack, true>(modes, pair, orders, weights, rows, stride);
  }

  const RingLayout<Real>& r_;
  Modes<Real> modes_;
  Out<Real, 5> kept_modes_;
  In<Real, 2> fields_;  // only scatter writes to them
  RingWeights weights_;
  const Reach* reach_;
  Out<Real, 2> spectra_, values_;
};

template <class Real>
void bind_rings(nb::module_& module, const char* layout_name, const char* call_name) {
  using Layout = RingLayout<Real>;
  using Call = RingCall<Real>;
  auto exact = nb::arg().noconvert();
  nb::class_<Call>(module, call_name)
      .def("pack", &Call::pack, WithoutGil())
      .def("unpack", &Call::unpack, WithoutGil())
      .def("scatter", &Call::scatter, WithoutGil())
      .def("gather", &Call::gather, WithoutGil());
  nb::class_<Layout>(module, layout_name)
      .def(nb::init<int, In<int64_t>, In<int64_t>, In<int64_t>, In<Real, 4>, int, In<Real, 2>>())
      .def_prop_ro("widest", &Layout::widest)
      .def(
          "on",
          [](const Layout& self, Out<Real, 5> modes, In<Real, 2> fields, RingWeights weights,
             const Reach* reach, Out<Real, 2> spectra, Out<Real, 2> values) {
            return Call(self, modes, fields, weights, reach, spectra, values);
          },
          exact, exact, nb::arg().none(), nb::arg().none(), exact, exact, nb::keep_alive<0, 1>(),
          nb::keep_alive<0, 5>());
}

static Binding rings_binding([](nb::module_& module) {
  bind_rings<double>(module, "RingLayout64", "RingCall64");
  bind_rings<float>(module, "RingLayout32", "RingCall32");
});

}  // namespace sphtrans
