// The steps in the Tree of a stable recurrence. Both make their entries a tile at a time.
#include "dc/row_product.hpp"
#include "dc/tree.hpp"

namespace sphtrans {
namespace {

// A leaf whose eigenvectors are its recurrence, run at its eigenvalues.
class RecurrenceLeaf : public Step {
  static_assert(PITCH % BLOCK == 0);
  static constexpr int TILE_ROWS = tuning::LEAF_TILE_ROWS, TILE_BLOCKS = PITCH / BLOCK;

 public:
  RecurrenceLeaf(size_t first, std::shared_ptr<Recurrence> recurrence)
      : first_(first), r_(recurrence) {
    require(r_->nodes->count == r_->rows && r_->blocks * BLOCK >= r_->rows,
            "a leaf needs one eigenvector for each row");
  }
  size_t nbytes() const override { return sizeof *this + r_->nbytes() + r_->nodes->nbytes(); }

  void apply(bool up, double* x, int columns, TreeScratch& scratch) const override {
    const int n = r_->rows;
    x += first_ * columns;
    double* copy = scratch.in.get(size_t(n) * columns);
    std::copy_n(x, size_t(n) * columns, copy);
    double **in = scratch.out.get<double*>(2 * n), **out = in + n;
    for (int i = 0; i < n; ++i) in[i] = copy + i * columns, out[i] = x + i * columns;
    double* tile = scratch.skeleton.tile.get((TILE_ROWS + HEIGHT) * PITCH);
    const Walk walk(*r_, scratch.recurrence);
    // Tiles are about equally high.
    const int tiles = (n + TILE_ROWS - 1) / TILE_ROWS,
              height = round_up((n + tiles - 1) / tiles, 2 * HEIGHT);

    for (int j = 0; j < n; j += PITCH) {
      const int nodes = std::min(PITCH, n - j), blocks = (nodes + BLOCK - 1) / BLOCK;
      BlockState states[TILE_BLOCKS] = {};
      int first_row = n;
      for (int b = 0; b < blocks; ++b)
        first_row = std::min(first_row, r_->first_row(j / BLOCK + b));
      if (!up && j == 0) std::fill_n(x, size_t(first_row) * columns, 0);
      for (int begin = first_row; begin < n; begin += height) {
        const int rows = std::min(height, n - begin);
        for (int b = 0; b < blocks; ++b)
          fill(walk, j / BLOCK + b, begin, begin + round_up(rows, 2), states[b], tile + b * BLOCK);
        if (up)
          across_lines(tile, {in + begin, rows}, begin > first_row ? out + j : nullptr,
                       {out + j, nodes}, columns);
        else
          along_lines(tile, {in + j, nodes}, j ? out + begin : nullptr, {out + begin, rows},
                      columns);
      }
    }
  }

 private:
  INLINE void fill(const Walk& walk, int block, int begin, int end, BlockState& state,
                   double* tile) const {
    for (int k = begin; k < std::min(r_->first_row(block), end); ++k)
      EACH(v, BLOCK_VECTORS) store(tile + (k - begin) * PITCH + v * W, Vec{});
    const double* scale = r_->scale.data();
    walk.run(block, begin, end, state, [=](ptrdiff_t k, const Vec* now, const Vec*) INLINED {
      const Vec factor = splat(scale[k]);
      EACH(v, BLOCK_VECTORS) store(tile + (k - begin) * PITCH + v * W, factor * now[v]);
    });
  }

  size_t first_;
  std::shared_ptr<Recurrence> r_;
};

struct SkeletonMerge : Step {
  ScaledCauchy arrow;

  explicit SkeletonMerge(const ScaledCauchy& matrix) : arrow(matrix) {
    require(arrow.works_in_place(), "the roots do not lie between the poles");
  }
  size_t nbytes() const override { return arrow.nbytes(); }
  void apply(bool up, double* x, int columns, TreeScratch& scratch) const override {
    const SlottedRows rows = arrow.at_slots(x, columns);
    up ? arrow.apply(rows, rows, scratch.skeleton, {})
       : arrow.apply_transposed(rows, rows, scratch.skeleton, {});
  }
};

}  // namespace

void add_recurrence_leaf(Tree& tree, size_t first, std::shared_ptr<Recurrence> recurrence) {
  tree.steps.push_back(std::make_shared<RecurrenceLeaf>(first, recurrence));
}

void add_skeleton_merge(Tree& tree, const ScaledCauchy& arrow) {
  tree.steps.push_back(std::make_shared<SkeletonMerge>(arrow));
}

}  // namespace sphtrans
