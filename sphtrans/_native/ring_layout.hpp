// Where the rings are, and how their modes lie in the spectra of the FFTs.
//
// A pair of rings shares one complex FFT of length n, as
// z = north + i south, whose spectrum is
//
//     Z[m] = N[m] + i S[m],   Z[−m] = conj N[m] + i conj S[m],   N = even + odd,  S = even − odd.
//
// Each pair has one row of a complex buffer. A ring too short for the orders holds them in several
// periods, which are then added up; analysis repeats the period instead.
#pragma once

#include "modes.hpp"
#include "radix.hpp"

namespace sphtrans {

template <class Real>
class RingCall;

template <class Real>
class RingLayout {
  static constexpr int L = LANES<Real>, T = TILE<Real>, ORDERS = L / 2;
  using V = Vector<Real>;

 public:
  // phases is (tiles or 1, orders, 2, TILE), the cosine and sine of m × first longitude, or empty.
  // Radix passes need rings of one length.
  RingLayout(int orders, In<int64_t> north, In<int64_t> south, In<int64_t> points,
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

 private:
  friend class RingCall<Real>;

  // The length of row that a pair uses: whole periods, enough to keep the orders ±m apart.
  int64_t span(size_t pair, int orders) const {
    const int64_t n = points_[std::min(pair, points_.size() - 1)];
    return 2 * orders - 1 <= n ? n : round_up(2 * orders - 1, n);
  }
  int pairs() const { return points_.size(); }

  // Moves the L pairs from `pair` on between modes and rows, to the rows if Pack.
  template <bool Pack, bool Phased>
  void exchange(const Modes<Real>& modes, int pair, int orders, const double* weights, Real* rows,
                ptrdiff_t stride) const {
    Real* const tile = modes.at(pair);
    const Real* const phases = Phased ? &phases_[pair / T * phase_stride_ + pair % T] : nullptr;
    V weight = splat(Real(Pack ? 1 : 0.5));
    for (int i = 0; weights && i < std::min<int>(L, int(points_.size()) - pair); ++i)
      weight[i] *= weights[pair + i];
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
    if (orders <= ORDERS) {
      for (int m = 1; m < orders; ++m) one_order(m);
      return;
    }
    for (int next = 1; next < orders; next += ORDERS) {
      const int m = std::min(next, orders - ORDERS);  // the last block overlaps the one before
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
  }

  RadixPasses<Real> radix_;
  int orders_;
  std::vector<int64_t> north_, south_, points_;
  std::vector<Real> phases_;
  ptrdiff_t phase_stride_;
  int64_t widest_ = 0, field_size_ = 0;
};

}  // namespace sphtrans
