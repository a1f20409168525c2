// Runs a tridiagonal's recurrence from q_0 = 1 to its last row, at many points t: to locate its
// eigenvalues, and to measure the vector q(t). Uses the rescaled form of recurrence.hpp.
#pragma once

#include "recurrence/recurrence.hpp"

namespace sphtrans {

// All eigenvalues, which lie in [lower, upper].
std::vector<double> locate(const Rescaled& r, double lower, double upper);

// ‖q‖ = norm × 2^exponent, last = q_{n−1}/‖q‖, and the step from t to q's Rayleigh quotient.
struct Measures {
  std::vector<double> norm, last, step;
  std::vector<int64_t> exponent;
};

Measures measure(const Rescaled& r, const Points& points);

}  // namespace sphtrans
