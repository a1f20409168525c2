// Radix-4 passes that cut a long FFT into short ones, for which FFTW's estimated plans are good.
//
// With w = exp(2πi/n), one pass turns the spectrum Z into four of length n/4,
//
//     Z_r[k] = w^{rk} Σ_q i^{rq} Z[k + q n/4],   whose inverse FFTs are z[4j + r].
//
// A second pass cuts each of those again. Analysis is the adjoint.
#pragma once

#include "bindings.hpp"
#include "buffer.hpp"
#include "simd.hpp"

namespace sphtrans {

template <class Real>
class RadixPasses {
  static constexpr int L = LANES<Real>;
  using V = Vector<Real>;
  struct SwapParts {
    static constexpr int from(int i, int) { return i ^ 1; }
  };

 public:
  // `roots` holds w^k for k below n as (real, imaginary), or nothing if there are no passes.
  RadixPasses(int passes, In<Real, 2> roots) : passes_(passes), n_(roots.shape(0)) {
    require(n_ % (pieces() * 8) == 0, "the pieces must be whole vectors long");
    for (int pass = 0; pass < passes; ++pass)
      for (int64_t k = 0; k < n_ >> (2 * pass + 2); k += L / 2)
        for (int r = 1; r < 4; ++r)
          EACH(part, 2)
            EACH(lane, L) {
              Real value = roots((r * (k + lane / 2)) << (2 * pass), part);
              twiddles_.push_back(part && lane % 2 == 0 ? -value : value);
            }
  }
  int pieces() const { return 1 << (2 * passes_); }

  // In place: from a spectrum to pieces if Split, or else the adjoint.
  template <bool Split>
  void apply(Real* row) const {
    V sign;
    EACH(lane, L) sign[lane] = (lane % 2 == 0) == Split ? -1 : 1;
    auto turned = [](V x, const V* w) INLINED {
      return madd(x, w[0], shuffled<SwapParts>(x, x) * (Split ? w[1] : -w[1]));
    };
    for (int step = 0; step < passes_; ++step) {
      const int pass = Split ? step : passes_ - 1 - step;
      const ptrdiff_t quarter = 2 * n_ >> (2 * pass + 2);
      const Real* twiddles = twiddles_.data() + 4 * (n_ - (n_ >> 2 * pass));
      for (Real *z = row, *end = z + 2 * n_; z < end; z += 4 * quarter)
        for (ptrdiff_t k = 0; k < quarter; k += L) {
          const V* w = reinterpret_cast<const V*>(twiddles + 6 * k);
          V x[4];
          EACH(q, 4) x[q] = load(z + k + q * quarter);
          if (!Split)
            EACH(r, 3) x[r + 1] = turned(x[r + 1], w + 2 * r);
          V a = x[0] + x[2], b = x[0] - x[2], c = x[1] + x[3], d = x[1] - x[3];
          d = shuffled<SwapParts>(d, d);
          x[0] = a + c, x[1] = madd(d, sign, b), x[2] = a - c, x[3] = madd(d, -sign, b);
          if (Split)
            EACH(r, 3) x[r + 1] = turned(x[r + 1], w + 2 * r);
          EACH(q, 4) store(z + k + q * quarter, x[q]);
        }
    }
  }

  // Between the transformed pieces z and the two rings, to the rings if Out.
  template <bool Out, class Z, class Ring>
  void interleave(Z* z, Ring* north, Ring* south) const {
    passes_ == 1 ? interleave<Out, 4>(z, north, south) : interleave<Out, 16>(z, north, south);
  }

 private:
  // Squares of N pieces by N numbers are transposed, a cache line of each piece at a time.
  template <bool Out, int Pieces, class Z, class Ring>
  void interleave(Z* z, Ring* north, Ring* south) const {
    constexpr int N = std::min(Pieces, L), LINE = 64 / sizeof(Real);
    using Side = typename VectorOf<Real, N>::type;
    const ptrdiff_t length = 2 * n_ / Pieces;
    for (ptrdiff_t line = 0; line < length; line += LINE)
      EACH(square, Pieces / N)
        EACH(v, LINE / N) {
          const ptrdiff_t column = line + v * N;
          auto piece = [&](int i) INLINED {
            const int residue = square * N + i;
            return z + (Pieces == 4 ? residue : residue % 4 * 4 + residue / 4) * length + column;
          };
          auto points = [&](int i) INLINED {
            return (i % 2 ? south : north) + (column / 2 + i / 2) * Pieces + square * N;
          };
          Side x[N];
          EACH(i, N) x[i] = Out ? load_as<Side>(piece(i)) : load_as<Side>(points(i));
          transpose<N>(x);
          EACH(i, N) {
            if constexpr (Out)
              store(points(i), x[i]);
            else
              store(piece(i), x[i]);
          }
        }
  }

  int passes_;
  int64_t n_;
  Buffer<Real>
      twiddles_;  // for each pass and vector of k: (cos, cos) and (−sin, sin) of r = 1, 2, 3
};

}  // namespace sphtrans
