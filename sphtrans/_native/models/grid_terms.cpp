// The terms of the primitive equations, a strip of columns at a time: one sweep down for the
// column's divergence of mass, and one for all the rest. atmosphere.hpp has the layout.
#include "models/atmosphere.hpp"
#include "support/simd.hpp"

namespace sphtrans::models {

// The bytes of a strip in one row. Three fields on all layers then stay in the second cache.
constexpr size_t STRIP_BYTES = 2048;

// Calls work(i) for the vectors of `count` points, and fetches the same points of the rows `next`.
template <class Real, size_t N, class Work>
INLINE void along_strip(size_t count, const Real* const (&next)[N], Work work) {
  constexpr int LINE = 64 / sizeof(Real);
  for (size_t i = 0; i < count; i += LINE) {
    EACH(row, int(N)) __builtin_prefetch(next[row] + i, 0, 2);
    EACH(v, LINE / LANES<Real>) work(i + v * LANES<Real>);
  }
}

template <class Real>
static void sweep_strip(const Column& column, Gas gas, Rows<Real> fields, size_t scalars,
                        Rows<Real> surface, size_t count) {
  using V = Vector<Real>;
  constexpr size_t STRIP = STRIP_BYTES / sizeof(Real);
  const size_t layers = column.thickness.size();
  const Real r = gas.constant, kappa = gas.kappa, reference = gas.reference_temperature;
  auto row = [&](size_t field, size_t k) {
    return fields[field * layers + std::min(k, layers - 1)];
  };
  // ∇q, f, ∫₀¹ G dσ, the same down to the present layer, and σ̇ at its two interfaces.
  alignas(64) Real q_east[STRIP], q_north[STRIP], f[STRIP], total[STRIP] = {}, above[STRIP] = {},
                                                            top[STRIP], bottom[STRIP] = {};
  std::copy_n(surface[0], count, q_east), std::copy_n(surface[1], count, q_north);
  std::copy_n(surface[2], count, f);

  for (size_t k = 0; k < layers; ++k) {
    const Real thickness = column.thickness(k), *u = row(0, k), *v = row(1, k), *div = row(3, k);
    along_strip<Real>(count, {row(0, k + 1), row(1, k + 1), row(3, k + 1)}, [&](size_t i) INLINED {
      const V carried = madd(load(u + i), load(q_east + i), load(v + i) * load(q_north + i));
      store(total + i, madd(splat(thickness), load(div + i) + carried, load(total + i)));
    });
  }

  for (size_t k = 0; k < layers; ++k) {
    // At the ends a layer is its own neighbour, so that nothing crosses the top or the ground.
    const ptrdiff_t up = k ? -fields.stride : 0, down = k + 1 < layers ? fields.stride : 0;
    const Real thickness = column.thickness(k), lower = column.lower(k), alpha = column.alpha(k);
    const Real weight = column.log_thickness(k) / column.thickness(k);
    const Real half = 0.5 / column.thickness(k), *us = row(0, k), *vs = row(1, k), *ts = row(4, k);
    Real *vort = row(2, k), *div = row(3, k), *t_east = row(5, k), *t_north = row(6, k);
    auto lifting = [&](const Real* x, V own, V upper, V under) INLINED {
      return half * madd(upper, load(x + up) - own, under * (own - load(x + down)));
    };

    along_strip<Real>(
        count, {vort + down, row(4, k + 2), t_east + down, t_north + down}, [&](size_t i) INLINED {
          const V u = load(us + i), v = load(vs + i), t = load(ts + i);
          const V east = load(q_east + i), north = load(q_north + i), before = load(above + i);
          const V carried = madd(u, east, v * north), g = load(div + i) + carried;
          const V after = madd(splat(thickness), g, before), upper = load(bottom + i);
          const V under = lower * load(total + i) - after;
          store(above + i, after), store(top + i, upper), store(bottom + i, under);

          const V omega = carried - madd(splat(weight), before, alpha * g);
          const V advected = madd(u, load(t_east + i), v * load(t_north + i));
          store(t_east + i, madd(kappa * t, omega, lifting(ts + i, t, upper, under) - advected));
          store(t_north + i, Real(0.5) * madd(u, u, v * v));
          const V absolute = load(vort + i) + load(f + i), push = r * (reference - t);
          store(vort + i, madd(push, east, madd(absolute, v, lifting(us + i, u, upper, under))));
          store(div + i, madd(push, north, lifting(vs + i, v, upper, under) - absolute * u));
        });
    for (size_t first = 7; first < 4 + 3 * scalars; first += 3) {
      Real *x = row(first, k), *east = row(first + 1, k), *north = row(first + 2, k);
      along_strip<Real>(
          count, {row(first, k + 2), east + down, north + down}, [&](size_t i) INLINED {
            const V advected = madd(load(us + i), load(east + i), load(vs + i) * load(north + i));
            store(east + i,
                  lifting(x + i, load(x + i), load(top + i), load(bottom + i)) - advected);
          });
    }
  }
  for (size_t i = 0; i < count; ++i) surface[2][i] = -total[i];
}

template <class Real>
void Atmosphere<Real>::grid_terms(const Column& column, Gas gas, Rows<Real> fields, size_t scalars,
                                  Rows<Real> surface, size_t points, Team& team) {
  constexpr size_t STRIP = STRIP_BYTES / sizeof(Real);
  points = round_up(points, 64 / sizeof(Real));
  const size_t size = STRIP * column.thickness.size() * (4 + 3 * scalars);
  share(team, (points + STRIP - 1) / STRIP, size, [&](size_t begin, size_t end) {
    for (size_t start = begin * STRIP; start < end * STRIP; start += STRIP)
      sweep_strip<Real>(column, gas, {fields.first + start, fields.stride}, scalars,
                        {surface.first + start, surface.stride}, std::min(STRIP, points - start));
  });
}

template void Atmosphere<float>::grid_terms(const Column&, Gas, Rows<float>, size_t, Rows<float>,
                                            size_t, Team&);
template void Atmosphere<double>::grid_terms(const Column&, Gas, Rows<double>, size_t, Rows<double>,
                                             size_t, Team&);

}  // namespace sphtrans::models
