// The operators of the Legendre stage, and the stage that runs a list of them.
#pragma once

#include "legendre/group.hpp"

namespace sphtrans {

// A group of orders and fields, as products with the base order's functions.
std::shared_ptr<OrderOperator> grouped_operator(std::shared_ptr<Recurrence> recurrence);

struct KeptOperator {
  std::shared_ptr<OrderOperator> method;
  size_t nbytes;
};
// The same by a kept table of those functions, for numbers of `itemsize` bytes.
KeptOperator table_operator(const Recurrence& recurrence, const Geometry& geometry, int order,
                            int itemsize);

// One parity's tree, and the Cauchy sum from its eigenvalues to the rings that are not negligible.
struct Series {
  std::shared_ptr<Tree> tree;
  ScaledCauchy to_rings;
  size_t nbytes() const { return tree->nbytes() + to_rings.nbytes(); }
};
constexpr int TREE_ORDERS = WIDE / 2;
// A group of orders, by divide and conquer.
std::shared_ptr<OrderOperator> tree_operator(const Series& even, const Series& odd);

// `costs` has each group's multiply-adds for one field, by which threads share them.
std::shared_ptr<Stage> legendre_stage(std::shared_ptr<Geometry> geometry, const ModeLayout& layout,
                                      std::vector<Group> groups, std::vector<double> costs);

}  // namespace sphtrans
