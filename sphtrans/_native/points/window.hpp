// Values at any points from a fine grid, as sums over a square window, and the transpose:
//
//     f(y, x) = Σ_ij φ(y − i) φ(x − j) grid[i][j].
//
// The grid has `rings` equally spaced rings from north to south, none on a pole, and `columns`
// meridians from 180°W. Both are even. HALO more rows lie past each pole. A row starts HALO columns
// early, and ends 2 HALO late. Grids are (fields, all of that), and values are (fields, points).
#pragma once

#include <cstdint>

#include "support/span.hpp"

namespace sphtrans::points {

// Half of the widest window.
constexpr int HALO = 8;

// Degrees: latitudes from −90 to 90, and longitudes from −180 to 180.
struct OnGrid {
  Span<const double> lat, lon;
  int rings, columns;
};

// An order of the points that walks the grid in small boxes, which stay in cache. It goes through
// bands of rings in turn, and the windows of two bands overlap only if they are neighbours.
struct Walked {
  std::vector<int64_t> order, band_starts;
};
Walked walk_boxes(OnGrid at);

// These take the points listed in `some`. φ is even, and w cells wide. `window` is (w, w/2): column
// i is a polynomial, highest power first, for φ(w/2 − i − 1/2 + z/2) on −1 ≤ z ≤ 1.
void interpolate(OnGrid at, Span<const int64_t> some, Matrix<const double> window,
                 Matrix<const double> grids, Matrix<double> values);
// This adds to the grids.
void extirpolate(OnGrid at, Span<const int64_t> some, Matrix<const double> window,
                 Matrix<const double> values, Matrix<double> grids);

}  // namespace sphtrans::points
