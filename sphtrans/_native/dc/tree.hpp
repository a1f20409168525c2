// The eigenvector matrix U of a tridiagonal, as the steps of its divide-and-conquer tree.
//
// Every step works in place on x, which has one row of columns for each row of the matrix. Going up
// the tree applies Uᵀ, and coming down applies U. Coordinates are never sorted: each eigenvalue has
// a slot, the row of x that holds its coordinate.
#pragma once

#include "dc/cauchy.hpp"
#include "dc/scaled_cauchy.hpp"
#include "recurrence/recurrence.hpp"

namespace sphtrans {

struct TreeScratch {
  CauchyScratch cauchy;
  SkeletonScratch skeleton;
  RecurrenceScratch recurrence;
  Scratch in, out;
};

struct Step {
  virtual ~Step() = default;
  virtual void apply(bool up, double* x, int columns, TreeScratch& scratch) const = 0;
  virtual size_t nbytes() const = 0;
};

struct Tree {
  int rows;
  std::vector<std::shared_ptr<Step>> steps;  // children before their parent

  void apply(bool up, double* x, int columns, TreeScratch& scratch) const {
    for (size_t i = 0; i < steps.size(); ++i)
      steps[up ? i : steps.size() - 1 - i]->apply(up, x, columns, scratch);
  }
  size_t nbytes() const {
    size_t sum = bytes_of(steps);
    for (const auto& step : steps) sum += step->nbytes();
    return sum;
  }
};

// Plane rotations of pairs of slots, by (cosine, sine), on any number of columns.
void add_rotations(Tree& tree, Matrix<const int64_t> pairs, Matrix<const double> angles);

// The steps of any matrix, for 1, 2, 4 or WIDE columns.
void add_stored_leaf(Tree& tree, size_t first, Matrix<const double> vectors);
// y_j = scale_j (x_removed + Σ_i weight_i x_i / (λ_j − d_i)). The removed row's slot is the first.
void add_multipole_merge(Tree& tree, std::shared_ptr<Cauchy> sums, Span<const int64_t> slots,
                         Span<const double> weight, Span<const double> scale);
// Applies a tree of those steps to each row of `vectors`, in place.
void apply_rows(const Tree& tree, bool up, Matrix<double> vectors);

// The steps of a stable recurrence, for columns in whole vectors.
void add_recurrence_leaf(Tree& tree, size_t first, std::shared_ptr<Recurrence> recurrence);
void add_skeleton_merge(Tree& tree, const ScaledCauchy& arrow);

}  // namespace sphtrans
