// The multistep scheme on the coefficients of the atmosphere, a batch of them at a time. Rows are
// ζ, δ and T on n layers, q, and then tracers. Only δ, T and q go through the implicit solve.
#include "models/atmosphere.hpp"
#include "support/simd.hpp"

namespace sphtrans::models {

// The real numbers of a batch in one row: whole tiles of mix_layers, in every width of vector.
constexpr size_t BATCH = 384;

// Each of `count` / 2 numbers twice, once for each part of a coefficient.
template <class Real>
INLINE void doubled(const Real* __restrict from, Real* __restrict to, size_t count) {
  for (size_t i = 0; i < count / 2; ++i) to[2 * i] = to[2 * i + 1] = from[i];
}

// Turns the rows δ, T and q of z into y, where y − τ L y = z. `tau` has the rows T and q.
template <class Real>
static void solve_waves(const Waves<Real>& waves, const Real* stiffness, Rows<Real> z,
                        Rows<Real> tau, Rows<Real> work, size_t count) {
  const size_t n = waves.w.size();
  const Rows<Real> x{z[n], z.stride}, helmholtz{work[n + 1], work.stride};
  auto mix = [&](Matrix<const Real> matrix, Rows<Real> from, Rows<Real> to) {
    Loops<Real>::mix_layers(matrix, {from.first, from.stride}, to, count);
  };
  Real push[BATCH], along[BATCH] = {}, norm[BATCH] = {};
  doubled(stiffness, push, count);
  for (size_t i = 0; i < count; ++i) push[i] *= tau[n - 1][i];

  mix(waves.p, x, work);
  for (size_t k = 0; k < n; ++k)
    _Pragma("GCC ivdep") for (size_t i = 0; i < count; ++i) z[k][i] += push[i] * work[k][i];
  mix(waves.to_modes, z, work);
  for (size_t k = 0; k < n; ++k) {
    const Real speed = waves.squared_speeds(k), w = waves.w(k);
    _Pragma("GCC ivdep") for (size_t i = 0; i < count; ++i) {
      const Real inverse = 1 / (1 + tau[n - 1][i] * push[i] * speed);
      work[k][i] *= inverse, helmholtz[k][i] = inverse * w;
      along[i] += w * work[k][i], norm[i] += w * w * inverse;
    }
  }
  for (size_t i = 0; i < count; ++i) {  // Sherman and Morrison
    const Real surface = Real(waves.surface) * tau[n][i] * push[i];
    along[i] *= surface / (1 + surface * norm[i]);
  }
  for (size_t k = 0; k < n; ++k)
    _Pragma("GCC ivdep") for (size_t i = 0; i < count; ++i) work[k][i] -=
        helmholtz[k][i] * along[i];
  mix(waves.from_modes, work, z);
  mix(waves.c, z, work);
  for (size_t k = 0; k <= n; ++k)
    _Pragma("GCC ivdep") for (size_t i = 0; i < count; ++i) x[k][i] -= tau[k][i] * work[k][i];
}

template <class Real>
void Atmosphere<Real>::adams(const Steps<Real>& steps, size_t rows, const Waves<Real>& waves,
                             double dt, Team& team) {
  const size_t n = waves.w.size(), numbers = 2 * waves.stiffness.size();
  const Real now = 11 * dt / 6, before = -7 * dt / 6, earlier = dt / 3, step = dt;
  share(team, (numbers + BATCH - 1) / BATCH, BATCH * rows, [&](size_t begin, size_t end) {
    std::vector<Real> room((5 * n + 4) * BATCH);
    const Rows<Real> z{room.data(), BATCH}, work{z[2 * n + 1], BATCH}, tau{work[2 * n + 1], BATCH};
    for (size_t start = begin * BATCH; start < end * BATCH; start += BATCH) {
      const size_t count = std::min(BATCH, numbers - start);
      auto finish = [&](size_t row, const Real* solved) {
        Real *change = steps.change[row] + start, *result = steps.result[row] + start;
        const Real* y = steps.state[row] + start;
        _Pragma("GCC ivdep") for (size_t i = 0; i < count; ++i) {
          change[i] += solved[i];
          result[i] = y[i] + change[i];
        }
      };
      Real rate[BATCH] = {}, shrink[BATCH];
      std::fill_n(shrink, BATCH, Real(1));
      for (size_t row = 0; row < rows; ++row) {
        const Real* rates = steps.rates.first ? steps.rates[row] + start / 2 : nullptr;
        if (rates &&
            (!row || memcmp(rates, rates - steps.rates.stride, count / 2 * sizeof(Real)))) {
          doubled(rates, rate, count);
          for (size_t i = 0; i < count; ++i) shrink[i] = 1 / (1 + step * rate[i]);
        }
        const bool implicit = row >= n && row <= 3 * n;
        Real *slope = steps.slope[row] + start, *guess = steps.change[row] + start;
        Real* right = implicit ? z[row - n] : work[0];
        const Real *y = steps.state[row] + start, *s1 = steps.slope1[row] + start,
                   *s2 = steps.slope2[row] + start, *d1 = steps.change1[row] + start,
                   *d2 = steps.change2[row] + start;
        _Pragma("GCC ivdep") for (size_t i = 0; i < count; ++i) {
          slope[i] -= rate[i] * y[i];
          guess[i] = Real(4. / 3) * d1[i] - Real(1. / 3) * d2[i];
          right[i] = (now * slope[i] + before * s1[i] + earlier * s2[i] - guess[i]) * shrink[i];
        }
        if (!implicit) finish(row, right);
        if (implicit && row >= 2 * n)
          for (size_t i = 0; i < count; ++i) tau[row - 2 * n][i] = step * shrink[i];
      }
      solve_waves(waves, waves.stiffness.data() + start / 2, z, tau, work, count);
      for (size_t row = n; row <= 3 * n; ++row) finish(row, z[row - n]);
    }
  });
}

template void Atmosphere<float>::adams(const Steps<float>&, size_t, const Waves<float>&, double,
                                       Team&);
template void Atmosphere<double>::adams(const Steps<double>&, size_t, const Waves<double>&, double,
                                        Team&);

}  // namespace sphtrans::models
