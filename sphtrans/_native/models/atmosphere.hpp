// Passes that stand in for many small ones in a step of the primitive equations, which is
// bound by memory. Their formulas are those of models/dynamics/_terms.py, and of `adams` and
// `ColumnWaves.solve` in models/stepping. No result depends on the threads.
#pragma once

#include "models/loops.hpp"

namespace sphtrans::models {

// The layers of a column, top first: σ at the lower interface, Δσ, Δln σ, and α.
struct Column {
  Span<const double> lower, thickness, log_thickness, alpha;
};

struct Gas {
  double constant, kappa, reference_temperature;
};

// The vertical modes of the implicit step, and −∇² for each coefficient.
template <class Real>
struct Waves {
  Matrix<const Real> to_modes, from_modes;
  Span<const Real> squared_speeds, w;  // over R κ T₀; a column of ones, in the modes
  Span<const Real> stiffness;
};

// States as real numbers. `slope` holds F, and gets F − r y. `rates` may be null.
template <class Real>
struct Steps {
  Rows<Real> slope, change, result;
  Rows<const Real> state, slope1, change1, slope2, change2, rates;
};

template <class Real>
struct Atmosphere {
  // `fields` has a row for each layer of u, v, ζ and δ, and then of x, ∇x east and ∇x north for T
  // and each tracer. −N replaces ζ and δ, ∂x/∂t replaces ∇x east, and |v|²/2 replaces ∇T north.
  // `surface` has ∇q east, ∇q north and f, which ∂q/∂t replaces. Rows are padded to whole cache
  // lines.
  static void grid_terms(const Column&, Gas, Rows<Real> fields, size_t scalars, Rows<Real> surface,
                         size_t points, Team&);

  // Adds −∇²(|v|²/2 + R ∫_σ¹ T dlnσ + surface) to ∂δ/∂t. All are coefficients.
  static void add_bernoulli(const Column&, Gas, Rows<const Real> energy, Rows<const Real> t,
                            const Real* surface, Span<const Real> stiffness, Rows<Real> rate,
                            Team&);

  // The multistep scheme, on states of `rows` rows. The gas has T₀ for its temperature.
  static void adams(const Column&, Gas, const Waves<Real>&, const Steps<Real>&, size_t rows,
                    double dt, Team&);
};

}  // namespace sphtrans::models
