// Where the rings are, and how their modes become spectra. A pair of rings shares one complex FFT,
// as z = north + i south, whose spectrum is
//
//     Z[m] = N[m] + i S[m],   Z[−m] = conj N[m] + i conj S[m],   N = even + odd,  S = even − odd.
#pragma once

#include "stages/modes.hpp"

namespace sphtrans {

struct Rings {
  // For each pair: where its rings start in a field, or −1 for one that the grid lacks.
  std::vector<int64_t> north, south, points;
  int64_t field_size = 0;
  // cos and sin of m × first longitude, as (tiles, orders, 2, TILE) in the plan's precision. There
  // is one tile if all rings start alike, and none if they start at 0.
  Buffer<uint8_t> phases;
  ptrdiff_t phase_stride;

  Rings(Span<const int64_t> norths, Span<const int64_t> souths, Span<const int64_t> lengths,
        Matrix<const uint8_t> phase_bytes)
      : north(to_vector(norths)),
        south(to_vector(souths)),
        points(to_vector(lengths)),
        phases(phase_bytes.data(), phase_bytes.data() + phase_bytes.size()),
        phase_stride(phase_bytes.rows > 1 ? phase_bytes.columns : 0) {
    require(north.size() == points.size() && south.size() == points.size(), "rings differ");
    for (int j = 0; j < pairs(); ++j)
      field_size = std::max(field_size, std::max(north[j], south[j]) + points[j]);
  }
  int pairs() const { return points.size(); }
  size_t nbytes() const { return bytes_of(north, south, points, phases); }
};

// A complex number in each lane.
template <class Real>
struct Complex {
  Vector<Real> re, im;

  // Copies are spelled out, since GCC would make them in half vectors, which stalls the next load.
  Complex() = default;
  INLINE Complex(Vector<Real> real, Vector<Real> imaginary) : re(real), im(imaginary) {}
  INLINE Complex(const Complex& b) : re(b.re), im(b.im) {}
  INLINE void operator=(const Complex& b) { re = b.re, im = b.im; }

  INLINE Complex operator+(Complex b) const { return {re + b.re, im + b.im}; }
  INLINE Complex operator-(Complex b) const { return {re - b.re, im - b.im}; }
  INLINE Complex operator*(Vector<Real> b) const { return {re * b, im * b}; }
  // Times b if Sign is 1, and times its conjugate if Sign is −1.
  template <int Sign>
  INLINE Complex times(Complex b) const {
    if (Sign > 0) return {madd(re, b.re, -(im * b.im)), madd(im, b.re, re * b.im)};
    return {madd(re, b.re, im * b.im), madd(im, b.re, -(re * b.im))};
  }
  // Plus Sign × i × b.
  template <int Sign>
  INLINE Complex plus_i(Complex b) const {
    return Sign > 0 ? Complex{re - b.im, im + b.re} : Complex{re + b.im, im - b.re};
  }
};

// The modes of one vector of ring pairs, seen as spectra. `weights` is padded to whole tiles.
template <class Real, bool Phased>
class Spectra {
  static constexpr int T = TILE<Real>;
  using Z = Complex<Real>;

 public:
  INLINE Spectra(const Rings& rings, const Modes<Real>& modes, int pair, const Real* weights)
      : modes_(modes.at(pair)),
        phases_(Phased
                    ? reinterpret_cast<const Real*>(&rings.phases[pair / T * rings.phase_stride]) +
                          pair % T
                    : nullptr),
        weight_(load(weights + pair)) {}

  // The same pairs of another field, whose modes start there at `modes`.
  INLINE Spectra on(Real* modes) const {
    Spectra other = *this;
    other.modes_ = modes;
    return other;
  }

  // Z[m] and Z[−m]. Order 0 is real, and there the two are the same.
  INLINE void get(ptrdiff_t m, Z& plus, Z& minus) const {
    const Real* at = modes_ + 4 * T * m;
    Z even{load(at), load(at + T)}, odd{load(at + 2 * T), load(at + 3 * T)};
    if (m == 0) even.im = odd.im = Vector<Real>{};
    Z n, s;
    weighed<1>(even, odd, m, weight_, n, s);
    plus = {n.re - s.im, s.re + n.im}, minus = {n.re + s.im, s.re - n.im};
  }
  // The transpose, for the inner product that counts orders above 0 twice.
  INLINE void put(ptrdiff_t m, Z plus, Z minus) const {
    const Z n{plus.re + minus.re, plus.im - minus.im}, s{plus.im + minus.im, minus.re - plus.re};
    Z even, odd;
    weighed<-1>(n, s, m, weight_ * Real(0.5), even, odd);
    Real* at = modes_ + 4 * T * m;
    store(at, even.re), store(at + T, even.im), store(at + 2 * T, odd.re),
        store(at + 3 * T, odd.im);
  }

 private:
  // a + b and a − b, times the weight and the phase of order m, or its conjugate.
  template <int Sign>
  INLINE void weighed(Z a, Z b, ptrdiff_t m, Vector<Real> weight, Z& sum, Z& gap) const {
    if constexpr (Phased) {
      const Z phase = Z{load(phases_ + 2 * m * T), load(phases_ + (2 * m + 1) * T)} * weight;
      sum = (a + b).template times<Sign>(phase), gap = (a - b).template times<Sign>(phase);
    } else {
      a = a * weight;
      sum = {madd(b.re, weight, a.re), madd(b.im, weight, a.im)};
      gap = {madd(-b.re, weight, a.re), madd(-b.im, weight, a.im)};
    }
  }

  Real* modes_;
  const Real* phases_;
  Vector<Real> weight_;
};

template <class Real, class Body>
INLINE void with_spectra(const Rings& rings, const Modes<Real>& modes, int pair,
                         const Real* weights, Body body) {
  if (rings.phases.empty()) return body(Spectra<Real, false>(rings, modes, pair, weights));
  body(Spectra<Real, true>(rings, modes, pair, weights));
}

// One weight for each pair, and zeros for the padding.
template <class Real>
Buffer<Real> padded_weights(const ModeLayout& layout, Span<const double> weights) {
  require(int(weights.size()) == layout.pairs, "need one weight for each pair");
  Buffer<Real> padded(layout.tiles * TILE<Real>);
  std::copy(weights.begin(), weights.end(), padded.begin());
  return padded;
}

// The kernels of the Legendre stage read whole blocks of pairs, so an analysis clears the padding
// from `pair`, which starts a vector.
template <class Real>
void clear_padding(const ModeLayout& layout, const Modes<Real>& modes, int pair) {
  for (; pair < layout.tiles * TILE<Real>; pair += LANES<Real>)
    for (int line = 0; line < 4 * layout.orders_of_tile[pair / TILE<Real>]; ++line)
      store(modes.at(pair, line), Vector<Real>{});
}

}  // namespace sphtrans
