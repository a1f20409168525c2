// The terms of the primitive equations, a strip of columns at a time: one sweep down for the
// column's divergence of mass, and one for all the rest. atmosphere.hpp has the layout.
#include "models/atmosphere.hpp"
#include "support/simd.hpp"

namespace sphtrans::models {

// The bytes of a strip in one row. Three fields on all layers then stay in the second cache.
constexpr size_t STRIP_BYTES = 2048;

// Calls work(i) for `count` points, and meanwhile fetches the same points of the rows `next`.
template <class Real, size_t N, class Work>
INLINE void along_strip(size_t count, const Real* const (&next)[N], Work work) {
  constexpr size_t LINE = 64 / sizeof(Real);
  size_t start = 0;
  for (; start + LINE <= count; start += LINE) {
    EACH(row, int(N)) __builtin_prefetch(next[row] + start, 0, 2);
    _Pragma("GCC ivdep") _Pragma("GCC unroll 1") for (size_t i = 0; i < LINE; ++i) work(start + i);
  }
  for (; start < count; ++start) work(start);
}

template <class Real>
static void sweep_strip(const Column& column, Gas gas, Rows<Real> fields, size_t scalars,
                        Rows<Real> surface, size_t count) {
  constexpr size_t STRIP = STRIP_BYTES / sizeof(Real);
  const size_t layers = column.thickness.size();
  const Real r = gas.constant, kappa = gas.kappa, reference = gas.reference_temperature;
  const Real *q_east = surface[0], *q_north = surface[1], *f = surface[2];
  auto row = [&](size_t field, size_t k) { return fields[field * layers + k]; };
  // ∫₀¹ G dσ, the same down to the present layer, σ̇ at its two interfaces, and ω/p.
  alignas(64) Real total[STRIP] = {}, above[STRIP] = {}, top[STRIP], bottom[STRIP] = {},
                   omega[STRIP];

  for (size_t k = 0; k < layers; ++k) {
    const Real thickness = column.thickness(k), *u = row(0, k), *v = row(1, k), *div = row(3, k);
    const size_t next = k + (k + 1 < layers);
    along_strip<Real>(count, {row(0, next), row(1, next), row(3, next)}, [&](size_t i) INLINED {
      total[i] += thickness * (div[i] + (u[i] * q_east[i] + v[i] * q_north[i]));
    });
  }

  for (size_t k = 0; k < layers; ++k) {
    // At the ends a layer is its own neighbour, so that nothing crosses the top or the ground.
    const size_t next = k + (k + 1 < layers);
    const ptrdiff_t up = k ? -fields.stride : 0, down = (next - k) * fields.stride;
    const Real thickness = column.thickness(k), lower = column.lower(k), alpha = column.alpha(k);
    const Real weight = column.log_thickness(k) / column.thickness(k);
    const Real half = 0.5 / column.thickness(k), *u = row(0, k), *v = row(1, k), *t = row(4, k);
    Real *vort = row(2, k), *div = row(3, k);
    auto lifting = [&](const Real* x, ptrdiff_t i) INLINED {
      return half * (top[i] * (x[i] - x[i + up]) + bottom[i] * (x[i + down] - x[i]));
    };

    along_strip<Real>(count, {row(4, std::min(k + 2, layers - 1))}, [&](size_t i) INLINED {
      const Real carried = u[i] * q_east[i] + v[i] * q_north[i], g = div[i] + carried;
      omega[i] = carried - (weight * above[i] + alpha * g);
      above[i] += thickness * g;
      top[i] = bottom[i], bottom[i] = lower * total[i] - above[i];
    });
    along_strip<Real>(count, {row(2, next), row(5, next)}, [&](size_t i) INLINED {
      const Real absolute = vort[i] + f[i], push = r * (t[i] - reference);
      vort[i] = absolute * v[i] - push * q_east[i] - lifting(u, i);
      div[i] = -absolute * u[i] - push * q_north[i] - lifting(v, i);
    });
    Real *t_east = row(5, k), *t_north = row(6, k);
    along_strip<Real>(count, {row(6, next)}, [&](size_t i) INLINED {
      t_east[i] = kappa * t[i] * omega[i] - (u[i] * t_east[i] + v[i] * t_north[i]) - lifting(t, i);
      t_north[i] = (u[i] * u[i] + v[i] * v[i]) / 2;
    });
    for (size_t first = 7; first < 4 + 3 * scalars; first += 3) {
      Real *x = row(first, k), *east = row(first + 1, k), *north = row(first + 2, k);
      along_strip<Real>(
          count, {row(first, std::min(k + 2, layers - 1)), east + down, north + down},
          [&](size_t i) INLINED { east[i] = -(u[i] * east[i] + v[i] * north[i]) - lifting(x, i); });
    }
  }
  for (size_t i = 0; i < count; ++i) surface[2][i] = -total[i];
}

template <class Real>
void Atmosphere<Real>::grid_terms(const Column& column, Gas gas, Rows<Real> fields, size_t scalars,
                                  Rows<Real> surface, size_t points, Team& team) {
  constexpr size_t STRIP = STRIP_BYTES / sizeof(Real);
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
