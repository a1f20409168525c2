// The sizes of the kernels' blocks, derived from the registers and the caches of the instruction
// set being compiled for. What planning decides at run time is in sphtrans/_tuning.
#pragma once

#include "support/simd.hpp"

namespace sphtrans::tuning {

// The least that the CPUs of each set commonly have, for one core.
constexpr int L1_BYTES = 32 * 1024;
constexpr int L2_BYTES = (VECTOR_BYTES == 64 ? 1024 : 512) * 1024;

// Registers.

// Vectors of nodes that go through a recurrence together. Each keeps several registers busy.
constexpr int BLOCK_VECTORS = REGISTERS / 8;
// Rows of a product that are summed for two vectors of columns, and for four.
constexpr int PRODUCT_ROWS = REGISTERS * 3 / 8, ROW_PRODUCT_HEIGHT = REGISTERS == 32 ? 4 : 3;
// Vectors, or rows, of a table that meet a series' four parts. Two units of latency 5 need 10 sums.
constexpr int TABLE_SIDE = REGISTERS == 32 ? 4 : 3;

// The first-level cache.

// Panels of Legendre functions that a synthesis makes at a time, and their rows: half of the cache.
constexpr int PANEL_ROWS = std::min(128, L1_BYTES / 2 / (BLOCK_VECTORS * VECTOR_BYTES));
constexpr int PANELS = std::min(2, L1_BYTES / 2 / (BLOCK_VECTORS * VECTOR_BYTES * PANEL_ROWS));
// The rows that an analysis makes at a time, and the bytes of each: three quarters of it.
constexpr int STRETCH_ROWS = 24, STRETCH_BYTES = L1_BYTES / 32;
// Degrees that go through all the conversions between orders together.
constexpr int CONVERTED_DEGREES = L1_BYTES / 256;
// Rows of a tile of a leaf, which shares the cache with the rows that it meets.
constexpr int LEAF_TILE_ROWS = 48;
// The modes that meet each row of a table.
constexpr int GATHERED_BYTES = L1_BYTES / 2;
// The piece of an FFT that goes through all its passes, and that of its transposition to rings.
constexpr int FFT_PIECE_BYTES = L1_BYTES / 2, TRANSPOSED_BYTES = L1_BYTES / 4;
// Coefficients that are checked for NaN together.
constexpr int CHECKED_BYTES = L1_BYTES;

// The second-level cache, and memory.

// The most coefficients that are fetched a whole group ahead.
constexpr int FETCHED_BYTES = L2_BYTES / 4;
// Cache lines that a core has in flight. A longer burst of prefetches would stall it.
constexpr int LINES_IN_FLIGHT = 16;
// The modes of a tree are asked for this many rings before they are used.
constexpr int RINGS_AHEAD = 24;

// A thread is worth waking for this many multiply-adds, about 60 µs.
constexpr double WORK_A_THREAD = 1e6;

}  // namespace sphtrans::tuning
