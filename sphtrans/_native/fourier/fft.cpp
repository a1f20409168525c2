#include "fourier/fft.hpp"

#include "fourier/butterflies.hpp"
#include "fourier/plain_pass.hpp"

namespace sphtrans {

std::pair<double, double> root_of_unity(int64_t k, int64_t n) {
  // From the nearest quarter turn, so that those are exact and the angle is small.
  const int64_t quarters = (8 * k + n) / (2 * n);
  const long double angle = 1.570796326794896619231321691639751442L * (4 * k - quarters * n) / n;
  double c = std::cos(angle), s = std::sin(angle);
  for (int i = 0; i < quarters % 4; ++i) c = -std::exchange(s, c);
  return {c, s};
}

namespace {

constexpr int fetches_a_butterfly(int radix) { return (radix * VECTOR_BYTES + 127) / 128; }

// One pass over `count` points. If Sign is −1, its adjoint.
template <int R, int Sign, bool Twiddled, class Real>
void pass_of(Complex<Real>* z, int count, ptrdiff_t span, const Real* twiddles, Streams& streams) {
  using Z = Complex<Real>;
  constexpr int FETCHES = fetches_a_butterfly(R);
  Streams ahead = streams;
  if (!Twiddled) span = 1;
  for (Z* const end = z + count; z < end; z += (R - 1) * span)
    for (const Real *w = twiddles, *last = w + 2 * (R - 1) * span; w < last;
         w += 2 * (R - 1), ++z) {
      Z x[R];
      auto twiddle = [&](int q) INLINED {
        if (Twiddled && q)
          x[q] = x[q].template times<Sign>(Z{splat(w[2 * q - 2]), splat(w[2 * q - 1])});
      };
      EACH(i, FETCHES) ahead.fetch();
      EACH(q, R) {
        x[q] = {in_register(z[q * span].re), in_register(z[q * span].im)};
        if (Sign > 0) twiddle(q);
      }
      butterfly<R, Sign>(x);
      EACH(q, R) {
        if (Sign < 0) twiddle(q);
        z[q * span].re = x[q].re, z[q * span].im = x[q].im;
      }
    }
  streams = ahead;
}

template <class Real>
using PassFunction = void (*)(Complex<Real>*, int, ptrdiff_t, const Real*, Streams&);

template <int Sign, bool Twiddled, class Real>
PassFunction<Real> pass_for(int radix) {
  switch (radix) {
    case 2:
      return pass_of<2, Sign, Twiddled, Real>;
    case 3:
      return pass_of<3, Sign, Twiddled, Real>;
    case 4:
      return pass_of<4, Sign, Twiddled, Real>;
    case 5:
      return pass_of<5, Sign, Twiddled, Real>;
    default:
      return pass_of<8, Sign, Twiddled, Real>;
  }
}

}  // namespace

template <class Real>
Fft<Real>::Fft(const std::vector<int>& radices) : place_{0} {
  for (int radix : radices) {
    require(plain(radix) ? passes_.empty() && radix <= LONGEST_PLAIN
                         : radix == 8 || (radix >= 2 && radix <= 5),
            "there is no pass of this radix here");
    const int span = length();
    Pass pass{radix, span, {}};
    std::vector<int> place;
    for (int j = 0; j < span; ++j)
      for (int q = 0; q < radix; ++q) {
        place.push_back(q * span + place_[j]);
        if (q == 0) continue;
        const auto [c, s] = root_of_unity(int64_t(q) * j, radix * span);
        pass.twiddles.insert(pass.twiddles.end(), {Real(c), Real(s)});
      }
    if (plain(radix)) pass.twiddles = plain_matrix<Real>(radix);
    place_ = std::move(place);
    passes_.push_back(std::move(pass));
  }
  for (int radix : radices) fetches_ += length() / radix * fetches_a_butterfly(radix);
}

template <class Real>
size_t Fft<Real>::nbytes() const {
  size_t sum = bytes_of(place_);
  for (const Pass& pass : passes_) sum += bytes_of(pass.twiddles);
  return sum;
}

// The first `passes` passes, on one transform of the length that they make. A long one is done
// piece by piece, each within the first-level cache.
template <class Real>
template <int Sign>
void Fft<Real>::run(Z* z, int passes, Streams& ahead) const {
  if (!passes) return;
  const Pass& top = passes_[passes - 1];
  const int count = top.radix * top.span;
  auto apply = [&](const Pass& pass) {
    if (plain(pass.radix)) return plain_pass<Sign>(z, count, pass.radix, pass.twiddles.data());
    const auto choose = pass.span > 1 ? pass_for<Sign, true, Real> : pass_for<Sign, false, Real>;
    choose(pass.radix)(z, count, pass.span, pass.twiddles.data(), ahead);
  };
  if (count * sizeof(Z) <= tuning::FFT_PIECE_BYTES) {
    for (int i = 0; i < passes; ++i) apply(passes_[Sign > 0 ? i : passes - 1 - i]);
    return;
  }
  if (Sign < 0) apply(top);
  for (int q = 0; q < top.radix; ++q) run<Sign>(z + q * top.span, passes - 1, ahead);
  if (Sign > 0) apply(top);
}

template <class Real>
void Fft<Real>::to_values(Z* z, Streams& ahead) const {
  run<1>(z, passes_.size(), ahead);
}

template <class Real>
void Fft<Real>::to_spectrum(Z* z, Streams& ahead) const {
  run<-1>(z, passes_.size(), ahead);
}

template class Fft<float>;
template class Fft<double>;

}  // namespace sphtrans
