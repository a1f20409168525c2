// The passes over the atmosphere's coefficients, a batch of them at a time. Rows are ζ, δ and T on
// n layers, q, and then tracers. Integrals over σ are running sums, up or down the layers.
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

#define FOR_EACH(i, count) _Pragma("GCC ivdep") for (size_t i = 0; i < (count); ++i)

template <class Real>
void Atmosphere<Real>::add_bernoulli(const Column& column, Gas gas, Rows<const Real> energy,
                                     Rows<const Real> t, const Real* surface,
                                     Span<const Real> stiffness, Rows<Real> rate, Team& team) {
  const size_t n = column.thickness.size();
  share(team, stiffness.size(), 2 * n, [&](size_t begin, size_t end) {
    const size_t start = 2 * begin, count = 2 * (end - begin);
    std::vector<Real> below(surface + start, surface + start + count), factors(count);
    doubled(stiffness.data() + begin, factors.data(), count);
    for (size_t k = n; k-- > 0;) {
      const Real part = gas.constant * column.alpha(k),
                 whole = gas.constant * column.log_thickness(k);
      const Real *own = t[k] + start, *kinetic = energy[k] + start;
      Real* out = rate[k] + start;
      FOR_EACH(i, count) {
        out[i] += factors[i] * (kinetic[i] + (below[i] + part * own[i]));
        below[i] += whole * own[i];
      }
    }
  });
}

// One step on one batch. With z the right side of the implicit equation, it goes up the layers for
// δ's part z + τ (−∇²) P x, through the vertical modes, and down again for T and q.
template <class Real>
class AdamsBatch {
 public:
  AdamsBatch(const Column& column, Gas gas, const Waves<Real>& waves, const Steps<Real>& steps,
             size_t rows, double dt)
      : column_(column),
        gas_(gas),
        waves_(waves),
        steps_(steps),
        rows_(rows),
        n_(column.thickness.size()),
        dt_(dt),
        room_(3 * n_ * BATCH) {}

  void operator()(size_t start, size_t count) {
    start_ = start, count_ = count, last_rates_ = nullptr;
    std::fill_n(rate_, BATCH, Real(0)), std::fill_n(shrink_, BATCH, Real(1));
    const size_t n = n_;
    const Real r = gas_.constant, t0 = gas_.reference_temperature, dt = dt_;
    const Rows<Real> z{room_.data(), BATCH}, modes{z[n], BATCH}, tau{z[2 * n], BATCH};
    alignas(64) Real own[BATCH], sum[BATCH], push[BATCH], tau_q[BATCH];

    for (size_t row = 0; row < rows_; ++row)
      if (row < n || row > 3 * n) explicit_part<true>(row, row + 1, own), finish(row, own, 0);

    explicit_part<true>(3 * n, 3 * n - 1, own);
    FOR_EACH(i, count) sum[i] = r * t0 * own[i], tau_q[i] = dt * shrink_[i];
    doubled(waves_.stiffness.data() + start / 2, push, count);
    for (size_t k = n; k-- > 0;) {
      explicit_part<true>(2 * n + k, n + k, own);
      FOR_EACH(i, count) tau[k][i] = dt * shrink_[i];
      if (k + 1 == n) FOR_EACH(i, count) push[i] *= tau[k][i];
      explicit_part<false>(n + k, 2 * n + k - 1, z[k]);
      const Real part = r * column_.alpha(k), whole = r * column_.log_thickness(k);
      FOR_EACH(i, count) z[k][i] += push[i] * (sum[i] + part * own[i]), sum[i] += whole * own[i];
    }
    solve_in_modes(z, modes, push, tau[n - 1], tau_q);

    std::fill_n(sum, BATCH, Real(0));
    for (size_t k = 0; k < n; ++k) {
      const Real thickness = column_.thickness(k), alpha = column_.alpha(k);
      const Real weight = column_.log_thickness(k) / column_.thickness(k);
      FOR_EACH(i, count)
      own[i] = tau[k][i] * (weight * sum[i] + alpha * z[k][i]),
      sum[i] += thickness * z[k][i];
      finish(n + k, z[k], 1), finish(2 * n + k, own, -gas_.kappa * t0);
    }
    FOR_EACH(i, count) own[i] = tau_q[i] * sum[i];
    finish(3 * n, own, -1);
  }

 private:
  // Finds a row's slope and z. Its change gets the guess, and with `Adds` z too.
  template <bool Adds>
  void explicit_part(size_t row, size_t next, Real* z) {
    const size_t count = count_;
    const Real* rates = steps_.rates.first ? steps_.rates[row] + start_ / 2 : nullptr;
    if (rates && (!last_rates_ || memcmp(rates, last_rates_, count / 2 * sizeof(Real)))) {
      doubled(last_rates_ = rates, rate_, count);
      FOR_EACH(i, count) shrink_[i] = 1 / (1 + Real(dt_) * rate_[i]);
    }
    const Real now = 11 * dt_ / 6, before = -7 * dt_ / 6, earlier = dt_ / 3;
    Real *slope = steps_.slope[row] + start_, *change = steps_.change[row] + start_;
    const Real *y = steps_.state[row] + start_, *s1 = steps_.slope1[row] + start_,
               *s2 = steps_.slope2[row] + start_, *d1 = steps_.change1[row] + start_,
               *d2 = steps_.change2[row] + start_;
    const Real* const fetched[] = {slope, change, y, s1, s2, d1, d2, steps_.result[row] + start_};
    const ptrdiff_t ahead = (ptrdiff_t(std::min(next, rows_ - 1)) - row) * steps_.state.stride;
    auto step = [&](size_t i, auto like) INLINED {
      auto at = [&](const Real* x) INLINED { return load_as<decltype(like)>(x + i); };
      const auto damped = at(slope) - at(rate_) * at(y);
      const auto guess = Real(4. / 3) * at(d1) - Real(1. / 3) * at(d2);
      const auto right = (now * damped + before * at(s1) + earlier * at(s2) - guess) * at(shrink_);
      const auto so_far = Adds ? guess + right : guess;
      store(slope + i, damped), store(z + i, right), store(change + i, so_far);
    };
    constexpr int LINE = 64 / sizeof(Real);
    size_t i = 0;
    for (; i + LINE <= count; i += LINE) {
      EACH(array, 8) __builtin_prefetch(fetched[array] + ahead + i, 0, 2);
      EACH(v, LINE / LANES<Real>) step(i + v * LANES<Real>, Vector<Real>{});
    }
    for (; i < count; i += 2) step(i, typename VectorOf<Real, 2>::type{});
  }

  // Adds factor × more to a row's change, and the change to the state.
  void finish(size_t row, const Real* more, Real factor) {
    Real *change = steps_.change[row] + start_, *result = steps_.result[row] + start_;
    const Real* y = steps_.state[row] + start_;
    const size_t count = count_;
    FOR_EACH(i, count) change[i] += factor * more[i], result[i] = y[i] + change[i];
  }

  // A Helmholtz equation for each mode, and the formula of Sherman and Morrison for q's part.
  void solve_in_modes(Rows<Real> z, Rows<Real> modes, const Real* push, const Real* tau,
                      const Real* tau_q) {
    const size_t count = count_;
    const Real surface = gas_.constant * gas_.reference_temperature;
    alignas(64) Real along[BATCH] = {}, norm[BATCH] = {};
    Loops<Real>::mix_layers(waves_.to_modes, {z.first, z.stride}, modes, count);
    for (size_t k = 0; k < n_; ++k) {
      const Real speed = surface * Real(gas_.kappa) * waves_.squared_speeds(k), w = waves_.w(k);
      FOR_EACH(i, count) {
        const Real inverse = 1 / (1 + tau[i] * push[i] * speed);
        modes[k][i] *= inverse, z[k][i] = inverse * w;
        along[i] += w * modes[k][i], norm[i] += w * z[k][i];
      }
    }
    FOR_EACH(i, count) {
      const Real factor = surface * tau_q[i] * push[i];
      along[i] *= factor / (1 + factor * norm[i]);
    }
    for (size_t k = 0; k < n_; ++k) FOR_EACH(i, count) modes[k][i] -= z[k][i] * along[i];
    Loops<Real>::mix_layers(waves_.from_modes, {modes.first, modes.stride}, z, count);
  }

  const Column& column_;
  const Gas gas_;
  const Waves<Real>& waves_;
  const Steps<Real>& steps_;
  const size_t rows_, n_;
  const double dt_;
  std::vector<Real> room_;
  size_t start_ = 0, count_ = 0;
  const Real* last_rates_ = nullptr;
  alignas(64) Real rate_[BATCH], shrink_[BATCH];
};

template <class Real>
void Atmosphere<Real>::adams(const Column& column, Gas gas, const Waves<Real>& waves,
                             const Steps<Real>& steps, size_t rows, double dt, Team& team) {
  const size_t numbers = 2 * waves.stiffness.size();
  share(team, (numbers + BATCH - 1) / BATCH, BATCH * rows, [&](size_t begin, size_t end) {
    AdamsBatch<Real> step(column, gas, waves, steps, rows, dt);
    for (size_t start = begin * BATCH; start < end * BATCH; start += BATCH)
      step(start, std::min(BATCH, numbers - start));
  });
}

#undef FOR_EACH

#define INSTANTIATE(Real)                                                                        \
  template void Atmosphere<Real>::add_bernoulli(const Column&, Gas, Rows<const Real>,            \
                                                Rows<const Real>, const Real*, Span<const Real>, \
                                                Rows<Real>, Team&);                              \
  template void Atmosphere<Real>::adams(const Column&, Gas, const Waves<Real>&,                  \
                                        const Steps<Real>&, size_t, double, Team&);
INSTANTIATE(float)
INSTANTIATE(double)
#undef INSTANTIATE

}  // namespace sphtrans::models
