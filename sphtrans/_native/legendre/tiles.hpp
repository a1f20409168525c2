// Sums over a Recurrence for many columns: a tile of the functions is made once in float64,
// and multiplied with every column in the columns' own precision.
//
// With one family the functions are the recurrence's own p_k. With two they are the even functions
// and q_k, as in group.hpp, and each family has its own columns, `family_stride` apart.
#pragma once

#include "legendre/group.hpp"
#include "support/tile_product.hpp"

namespace sphtrans {

template <class Real>
class Tiles {
  static constexpr int L = LANES<Real>, Families = FAMILIES<Real>;
  static constexpr int PANEL_ROWS = tuning::PANEL_ROWS, STRETCH_ROWS = tuning::STRETCH_ROWS;

 public:
  static constexpr int VECTORS = BLOCK_VECTORS, PANEL = VECTORS * L,
                       STRETCH = tuning::STRETCH_BYTES / sizeof(Real);

  Tiles(const Recurrence& r, RecurrenceScratch& scratch, const double* epsilon)
      : r_(r),
        scratch_(scratch),
        walk_(r, scratch),
        mixing_(Families == 2 ? scratch.factors.get(2 * r.even_rows) : nullptr) {
    for (int k = 0; Families == 2 && k < r.even_rows; ++k) {
      mixing_[2 * k] = epsilon[2 * k + 1] * r.scale[k];
      mixing_[2 * k + 1] = k ? epsilon[2 * k] * r.scale[k - 1] : 0;
    }
  }

  // Σ_k function_k(t_j) terms[k][c]. put(j, sums) takes (family, column, BLOCK_VECTORS) vectors for
  // the PANEL nodes from j on. approach(j, count, calls) announces nodes, and about how many calls
  // of idle() come before their put. Returns the nodes done.
  template <class Approach, class Idle, class Put>
  int sum_over_rows(const Real* terms, ptrdiff_t family_stride, int columns, int stride,
                    Approach approach, Idle idle, Put put) {
    constexpr int BLOCKS = PANEL / BLOCK, PANELS = tuning::PANELS, FAMILY = PANEL_ROWS * PANEL;
    const int panel_sums = Families * columns * BLOCK_VECTORS;
    Real* tile = scratch_.tile.get<Real>(PANELS * Families * FAMILY);
    auto* sums = scratch_.sums.get<Vector<Real>>(PANELS * panel_sums);
    for (int block = 0; block < r_.blocks; block += PANELS * BLOCKS) {
      const int count = std::min(PANELS, (r_.blocks - block + BLOCKS - 1) / BLOCKS),
                first = first_row(block, count * BLOCKS);
      const int passes = (r_.even_rows - first + PANEL_ROWS - 1) / PANEL_ROWS,
                step = round_up((r_.even_rows - first + passes - 1) / passes, 2);
      approach(block * BLOCK, count * PANEL, count * passes * Families * (columns / 6));
      BlockState states[PANELS * BLOCKS];
      std::fill_n(states, count * BLOCKS, BlockState{});
      for (int pass = first; pass < r_.even_rows; pass += step) {
        const int end = std::min(pass + step, r_.even_rows);
        fill_blocks<PANEL, FAMILY>(block, count * BLOCKS, pass, end, states, [&](int b) {
          return tile + b / BLOCKS * Families * FAMILY + b % BLOCKS * BLOCK;
        });
        for (int panel = 0; panel < count; ++panel) {
          const int own_first = first_row(block + panel * BLOCKS, BLOCKS);
          const int begin = std::max(pass, own_first);
          for (int family = 0; begin < end && family < Families; ++family)
            multiply(tile + (panel * Families + family) * FAMILY + (begin - pass) * PANEL,
                     std::min(end, r_.rows) - begin,
                     terms + family * family_stride + begin * stride, columns, stride,
                     sums + panel * panel_sums + family * columns * BLOCK_VECTORS,
                     begin > own_first, idle);
        }
      }
      for (int panel = 0; panel < count; ++panel)
        put(block * BLOCK + panel * PANEL, sums + panel * panel_sums);
    }
    return round_up(r_.blocks * BLOCK, PANEL);
  }

  // The transpose, added to `terms`, which has even_rows rows of whole vectors. get(j, count,
  // calls) returns (family, STRETCH, columns) values for up to STRETCH nodes from j on. About
  // `calls` calls of idle() follow.
  template <class Idle, class Get>
  void sum_over_nodes(Real* terms, ptrdiff_t family_stride, int columns, Idle idle, Get get) {
    constexpr int STRIDE = STRETCH + 64 / sizeof(Real), FAMILY = STRETCH_ROWS * STRIDE;
    Real* tile = scratch_.tile.get<Real>(Families * FAMILY);
    for (int block = 0; block < r_.blocks; block += STRETCH / BLOCK) {
      const int blocks = std::min(STRETCH / BLOCK, r_.blocks - block);
      const int first = first_row(block, blocks);
      const Real* values =
          get(block * BLOCK, blocks * BLOCK,
              Families * (r_.even_rows - first) / PRODUCT_ROWS * (columns / (2 * L)));
      // The blocks of this stretch that matter in some row before `row`.
      auto reach = [&](int row) {
        int count = blocks;
        while (count && r_.first_row(block + count - 1) >= row) --count;
        return count;
      };
      BlockState states[STRETCH / BLOCK] = {};
      for (int begin = first; begin < r_.even_rows; begin += STRETCH_ROWS) {
        const int end = std::min(begin + STRETCH_ROWS, r_.even_rows);
        fill_blocks<STRIDE, FAMILY>(block, reach(end), begin, end, states,
                                    [&](int b) { return tile + b * BLOCK; });
        for (int family = 0; family < Families; ++family)
          for (int k = begin; k < end; k += PRODUCT_ROWS) {
            const int stop = std::min(k + PRODUCT_ROWS, end);
            const Factor<Real> factor{values + family * STRETCH * columns, reach(stop) * BLOCK};
            tile_product<STRIDE, 1, true, 1>(tile + family * FAMILY + (k - begin) * STRIDE,
                                             stop - k, &factor, columns, columns,
                                             terms + family * family_stride + k * columns, idle);
          }
      }
    }
  }

 private:
  int first_row(int block, int count) const {
    int first = r_.even_rows;
    for (int b = block; b < std::min(block + count, r_.blocks); ++b)
      first = std::min(first, r_.first_row(b));
    return first;
  }

  // Rows [begin, end) of `count` blocks from `first`, Stride apart. place(b) is where a block goes.
  template <int Stride, int FamilyStride, class Place>
  OUTLINE void fill_blocks(int first, int count, int begin, int end, BlockState* states,
                           Place place) const {
    for (int b = 0; b < count; ++b) {
      const int entry = first + b < r_.blocks ? std::min(r_.first_row(first + b), end) : end;
      for (int k = begin; k < entry; ++k)
        EACH(family, Families)
          EACH(v, BLOCK_VECTORS)
            narrow(place(b) + family * FamilyStride + (k - begin) * Stride + v * W, Vec{});
    }
    count = std::min(count, r_.blocks - first);
    int b = 0;
    if constexpr (Families == 1)
      for (; b + 1 < count; b += 2) {
        Real* const tiles[2] = {place(b) - begin * Stride, place(b + 1) - begin * Stride};
        walk_.run_two(first + b, begin, end, states + b,
                      [=](int which, ptrdiff_t k, const Vec* p) INLINED {
                        EACH(v, BLOCK_VECTORS)
                          narrow((which ? tiles[1] : tiles[0]) + k * Stride + v * W, p[v]);
                      });
      }
    for (; b < count; ++b) fill<Stride, FamilyStride>(first + b, begin, end, states[b], place(b));
  }

  template <int Stride, int FamilyStride>
  INLINE void fill(int block, int begin, int end, BlockState& state, Real* tile) const {
    const double *scale = r_.scale.data(), *mixing = mixing_;
    walk_.run(
        block, begin, end, state, [=](ptrdiff_t k, const Vec* now, const Vec* before) INLINED {
          EACH(v, BLOCK_VECTORS) {
            Real* to = tile + (k - begin) * Stride + v * W;
            if constexpr (Families == 2)
              narrow(to, madd(splat(mixing[2 * k]), now[v], splat(mixing[2 * k + 1]) * before[v]));
            narrow(to + (Families - 1) * FamilyStride, Families == 2 ? scale[k] * now[v] : now[v]);
          }
        });
  }

  // A panel times all the columns, in nearly equal runs. Fewer than five would wait on their sums.
  template <class Idle>
  INLINE static void multiply(const Real* tile, int rows, const Real* terms, int columns,
                              ptrdiff_t stride, Vector<Real>* sums, bool add, Idle idle) {
    for (int c = 0, runs = (columns + 5) / 6, width; c < columns; c += width, --runs) {
      idle();
      const int left = columns - c;
      width = left > 5 * runs ? 6 : left > 4 * runs ? 5 : std::min(left, 4);
      (width == 6   ? multiply_panel<6>
       : width == 5 ? multiply_panel<5>
       : width == 4
           ? multiply_panel<4>
           : multiply_panel<2>)(tile, rows, terms + c, stride, sums + c * BLOCK_VECTORS, add);
    }
  }

  // Lanes are nodes here, and the terms are broadcast.
  template <int C>
  static void multiply_panel(const Real* tile, int rows, const Real* terms, ptrdiff_t stride,
                             Vector<Real>* sums, bool add) {
    Vector<Real> s[C][BLOCK_VECTORS] = {};
    _Pragma("GCC unroll 2") for (const Real* end = tile + rows * PANEL; tile < end;
                                 tile += PANEL, terms += stride) {
      Vector<Real> p[BLOCK_VECTORS];
      EACH(v, BLOCK_VECTORS) p[v] = load(tile + v * L);
      EACH(c, C)
        EACH(v, BLOCK_VECTORS) s[c][v] = madd(splat(terms[c]), p[v], s[c][v]);
    }
    if (add)
      EACH(c, C)
        EACH(v, BLOCK_VECTORS) s[c][v] += sums[c * BLOCK_VECTORS + v];
    EACH(c, C)
      EACH(v, BLOCK_VECTORS) sums[c * BLOCK_VECTORS + v] = s[c][v];
  }

  const Recurrence& r_;
  RecurrenceScratch& scratch_;
  Walk walk_;
  double* mixing_;
};

}  // namespace sphtrans
