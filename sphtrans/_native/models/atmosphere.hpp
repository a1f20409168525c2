// Two passes that stand in for many small ones in a step of the primitive equations, which is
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

// The implicit part of a step on n layers: ∂δ/∂t = −∇² P x and ∂x/∂t = −C δ, for x = (T, q).
template <class Real>
struct Waves {
  Matrix<const Real> p, c, to_modes, from_modes;
  Span<const Real> squared_speeds, w;  // of each vertical mode; q's part of P C is surface w wᵀ
  Span<const Real> stiffness;          // −∇², for each coefficient
  double surface;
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
  // `surface` has ∇q east, ∇q north and f, which ∂q/∂t replaces.
  static void grid_terms(const Column&, Gas, Rows<Real> fields, size_t scalars, Rows<Real> surface,
                         size_t points, Team&);

  // The multistep scheme, on states of `rows` rows.
  static void adams(const Steps<Real>&, size_t rows, const Waves<Real>&, double dt, Team&);
};

}  // namespace sphtrans::models
