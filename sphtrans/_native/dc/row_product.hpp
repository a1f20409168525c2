// A tile of a matrix times rows that may lie anywhere, with lanes along the rows' columns.
#pragma once

#include "support/tuning.hpp"

namespace sphtrans {

// Rows of the result that four vectors of columns keep in registers.
constexpr int HEIGHT = tuning::ROW_PRODUCT_HEIGHT;
// A tile is (lines, PITCH).
constexpr int PITCH = 8 * HEIGHT;

// The rows that one side of a tile stands for. Each is a whole number of vectors long.
struct RowList {
  double* const* rows;
  int count;
};

// out[j] = start[j] + Σ_k tile[k][j] in[k]. `start` may be `out`'s own rows, or null for zeros.
void across_lines(const double* tile, RowList in, double* const* start, RowList out, int columns);
// out[k] = start[k] + Σ_j tile[k][j] in[j]. The tile has room for a whole HEIGHT of lines.
void along_lines(const double* tile, RowList in, double* const* start, RowList out, int columns);

}  // namespace sphtrans
