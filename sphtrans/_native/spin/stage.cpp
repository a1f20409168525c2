// A term is the four numbers (A.real, A.imag, B.real, B.imag), in float64 in either precision.
#include "spin/stage.hpp"

namespace sphtrans {
namespace {

template <class Real>
INLINE Four load_terms(const Real* first, const Real* second) {
#ifdef __AVX2__
  if constexpr (std::is_same_v<Real, double>)
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(first)), _mm_loadu_pd(second),
                                1);
#endif
  using Narrow = typename VectorOf<Real, 4>::type;
  return __builtin_convertvector((Narrow{first[0], first[1], second[0], second[1]}), Four);
}
template <class Real>
INLINE void store_terms(Real* first, Real* second, Four terms) {
#ifdef __AVX2__
  if constexpr (std::is_same_v<Real, double>) return _mm256_storeu2_m128d(second, first, terms);
#endif
  const auto narrowed = __builtin_convertvector(terms, typename VectorOf<Real, 4>::type);
  EACH(i, 2) first[i] = narrowed[i], second[i] = narrowed[2 + i];
}
template <int A, int B, int C, int D>
INLINE Four pick(Four x) {
  return Four{x[A], x[B], x[C], x[D]};
}

// (x, y) to (x + i y, sign (x − i y)), and its transpose (x + sign y, (x − sign y)/i).
INLINE Four combine(Four v, double sign) {
  return madd(pick<0, 1, 0, 1>(v), Four{1, 1, sign, sign},
              pick<3, 2, 3, 2>(v) * Four{-1, 1, sign, -sign});
}
INLINE Four separate(Four v, double sign) {
  return madd(pick<0, 1, 1, 0>(v), Four{1, 1, 1, -1},
              pick<2, 3, 3, 2>(v) * Four{sign, sign, -sign, sign});
}

// The same on each of `count` terms, with a sign that alternates.
template <class Each>
INLINE void alternating(int count, double sign, Each each) {
  int n = 0;
  for (; n + 1 < count; n += 2) each(n, sign), each(n + 1, -sign);
  if (n < count) each(n, sign);
}

// One sweep on `count` terms from c[1] to count + 1 from c[0], or the transpose. It takes N series,
// `apart` terms apart, since one alone waits on its carry.
template <bool Lower, int N>
INLINE void sweep(Four* c, ptrdiff_t apart, ptrdiff_t count, const double* k, const double* t) {
  Four carry[N];
  EACH(j, N) carry[j] = Lower ? Four{} : c[j * apart];
  for (ptrdiff_t i = 0; i < count; ++i) {
    const ptrdiff_t n = Lower ? count - 1 - i : i;
    const Four kn = k[n] - Four{}, tn = t[n] - Four{};
    EACH(j, N) {
      const Four term = c[j * apart + n + 1];
      c[j * apart + n + 1] = madd(kn, carry[j], -(tn * term));
      carry[j] = madd(tn, carry[j], kn * term);
    }
  }
  if (Lower)
    EACH(j, N) c[j * apart] = carry[j];
}

// The real numbers in series whose orders are |m − shift|.
int64_t series_size(Span<const int64_t> orders, int lmax, int shift) {
  int64_t size = 0;
  for (int64_t m : orders) size += 2 * (lmax + 1 - std::abs(m - shift));
  return size;
}

template <class Real>
class SpinStage : public Stage {
 public:
  SpinStage(int spin, Span<const int64_t> orders, Matrix<const double> scale)
      : Stage(sizeof(Real), series_size(orders, scale.columns - 1, 0),
              series_size(orders, scale.columns - 1, spin)),
        lmax_(scale.columns - 1),
        spin_(spin) {
    require(scale.rows == 2 && spin >= 0 && spin <= lmax_, "the spin or the scale is out of range");
    int64_t inner = 0, outer = 0;
    for (int64_t m : orders) {
      slots_.push_back({int(m), inner, outer});
      inner += 2 * (lmax_ + 1 - m), outer += 2 * (lmax_ + 1 - std::abs(m - spin));
      cost_ += 12.0 * (lmax_ + 1 - m) * (2 + std::min<int>(m, spin));
    }
    for (int l = 0; l <= lmax_; ++l)
      scale_.push_back(Four{scale(0, l), scale(0, l), scale(1, l), scale(1, l)});
    for (int i = 0; i < 2 * lmax_ + 4; ++i) {
      root_.push_back(std::sqrt(i));
      inverse_root_.push_back(i ? 1 / std::sqrt(static_cast<long double>(i)) : 0);
    }
  }
  int synthesize(const Batch& batch, Team& team) const override { return run<true>(batch, team); }
  int analyze(const Batch& batch, Team& team) const override { return run<false>(batch, team); }
  size_t nbytes() const override { return bytes_of(slots_, scale_, root_, inverse_root_); }

 private:
  struct Slot {
    int m;
    int64_t inner, outer;
  };

  template <bool Synthesize>
  int run(const Batch& batch, Team& team) const {
    require(batch.fields % 2 == 0, "fields with spin come in twos");
    Spoiled spoiled;
    share_evenly(team, slots_.size(), cost_ * batch.fields, [&](int64_t begin, int64_t end) {
      static thread_local Scratch terms, angles;
      Four* c = terms.get<Four>(size_t(lmax_ + 1) * batch.fields / 2);
      double* k = angles.get(2 * (lmax_ + 1));
      for (int64_t i = begin; i < end; ++i) convert<Synthesize>(batch, slots_[i], c, k, spoiled);
    });
    return spoiled.field();
  }

  // Terms are placed so that each sweep adds one in front.
  template <bool Synthesize>
  void convert(const Batch& batch, Slot slot, Four* terms, double* k, Spoiled& spoiled) const {
    const int m = slot.m, lowest = std::max(m, spin_), sweeps = std::min(m, spin_),
              b = lowest - sweeps, given = lmax_ + 1 - lowest, length = given + sweeps;
    const double first_sign = sweeps % 2 ? -1 : 1;
    const Four* const scale = &scale_[lowest];
    // The imaginary parts of order 0 are ignored.
    const Four real = m ? Four{1, 1, 1, 1} : Four{1, 0, 1, 0};
    auto each_pair = [&](auto body) INLINED {
      for (int f = 0; f < batch.fields; f += 2)
        body(f, terms + size_t(f / 2) * length, batch.inner.at<Real>(f) + slot.inner,
             batch.inner.at<Real>(f + 1) + slot.inner, batch.outer.at<Real>(f) + slot.outer,
             batch.outer.at<Real>(f + 1) + slot.outer);
    };
    const int absent = 2 * (lowest - m);  // degrees below the spin

    // G and C are a caller's, and so far away. Those of the next order follow this one's.
    const ptrdiff_t next = 2 * (lmax_ + 1 - m);
    auto fetch = [=](const Real* g, const Real* curl, ptrdiff_t n) INLINED {
      __builtin_prefetch(g + next + 2 * n), __builtin_prefetch(curl + next + 2 * n);
    };

    each_pair([&](int, Four* c, const Real* g, const Real* curl, const Real* q, const Real* u) {
      if constexpr (Synthesize)
        alternating(given, first_sign, [&](int n, double sign) INLINED {
          const Four term = load_terms(g + absent + 2 * n, curl + absent + 2 * n);
          c[sweeps + n] = combine(term * (scale[n] * real), sign);
        });
      else
        alternating(length, 1, [&](int n, double sign) INLINED {
          if (sign > 0) fetch(g, curl, n);
          c[n] = combine(load_terms(q + 2 * n, u + 2 * n), sign);
        });
    });
    for (int i = 0; i < sweeps; ++i) {
      const int left = Synthesize ? sweeps - 1 - i : i, count = length - 1 - left;
      double* const t = k + count;
      angles(b + 2 * left, b, count, k, t);
      Four *c = terms + left, *const end = c + size_t(batch.fields / 2) * length;
      for (; c + length < end; c += 2 * length) sweep<Synthesize, 2>(c, length, count, k, t);
      if (c < end) sweep<Synthesize, 1>(c, length, count, k, t);
    }
    each_pair([&](int f, const Four* c, Real* g, Real* curl, Real* q, Real* u) {
      if constexpr (Synthesize) {
        alternating(length, 1, [&](int n, double sign) INLINED {
          if (sign > 0) fetch(g, curl, n);
          store_terms(q + 2 * n, u + 2 * n, separate(c[n], sign));
        });
      } else {
        std::fill_n(g, absent, 0), std::fill_n(curl, absent, 0);
        alternating(given, first_sign, [&](int n, double sign) INLINED {
          store_terms(g + absent + 2 * n, curl + absent + 2 * n,
                      separate(c[sweeps + n], sign) * (scale[n] * real));
        });
      }
      // The Legendre stage checks Q and U, and so all that a synthesis reads.
      const int unchecked = Synthesize ? absent : absent + 2 * given;
      if (unchecked && !(all_finite(g, unchecked) && all_finite(curl, unchecked)))
        spoiled.report(f);
    });
  }

  void angles(int a, int b, int count, double* __restrict k, double* __restrict t) const {
    const double *root = root_.data(), *inverse = inverse_root_.data();
    for (int n = 0; n < count; ++n) {
      const double scale = inverse[n + a + 2] * inverse[n + a + b + 2];
      t[n] = root[n + 1] * root[n + b + 1] * scale;
      k[n] = root[a + 1] * root[2 * n + a + b + 3] * scale;
    }
  }

  int lmax_, spin_;
  double cost_ = 0;
  std::vector<Slot> slots_;
  Buffer<Four> scale_;
  std::vector<double> root_, inverse_root_;
};

}  // namespace

std::shared_ptr<Stage> spin_stage(int itemsize, int spin, Span<const int64_t> orders,
                                  Matrix<const double> scale) {
  return in_precision<Stage, SpinStage>(itemsize, spin, orders, scale);
}

}  // namespace sphtrans
