// The Legendre stage by each of its operators, against the sum over degrees at each ring.
#include "legendre/operators.hpp"
#include "linear.hpp"
#include "tridiagonal.hpp"

namespace sphtrans::checks {

static Doubles root_tables(int lmax) {
  const int size = 2 * lmax + 6;
  Doubles tables(4 * size);
  for (int i = 0; i < size; ++i) {
    tables[i] = std::sqrt(i), tables[size + i] = 1 / std::sqrt(std::abs(4.0L * i * i - 1));
    tables[2 * size + i] = std::sqrt(i * (i + 1.0));
    tables[3 * size + i] = 1 / std::sqrt(std::max(i * (i + 1.0L), 1.0L));
  }
  return tables;
}

// Some rising orders up to lmax, on rings from the equator to the pole.
struct OrderCase {
  int lmax, itemsize;
  Indices orders;
  Longs sines, squares;
  ModeLayout layout;
  std::shared_ptr<Geometry> geometry;
  Sums sums{0, 0};

  OrderCase(int degree, int item, Indices of_slots, int pairs)
      : lmax(degree), itemsize(item), orders(of_slots) {
    for (int j = 0; j < pairs; ++j) {
      sines.push_back(std::sin(PI / 2 * j / std::max(pairs - 1, 1)));
      squares.push_back(sines[j] * sines[j]);
    }
    // An order may be grouped with a lower one, and then reaches as far.
    std::vector<int> reach;
    for (int m : orders)
      reach.push_back(recurrence(std::max<int>(orders[0], m - 2 * TREE_ORDERS))->blocks * BLOCK);
    layout = make_layout(itemsize, pairs, reach);
    Doubles padded = as<double>(sines);
    padded.resize(layout.tiles * layout.tile());
    const Doubles tables = root_tables(lmax);
    geometry = std::make_shared<Geometry>(lmax, span(orders), span(padded), rows_of(tables, 4));

    sums = Sums(geometry->starts.back(), layout.size());
    for (int slot = 0; slot < layout.orders; ++slot)
      for (int j = 0; j < std::min(pairs, layout.pairs_of_order[slot]); ++j) {
        const Longs values = legendre(lmax, orders[slot], sines[j]);
        for (size_t i = 0; i < 2 * values.size(); ++i)
          sums.add(geometry->starts[slot] + i, mode_index(layout, slot, j, i % 4), values[i / 2]);
      }
  }

  int rows(int m) const { return (lmax - m) / 2 + 1; }
  // P[m + 2k + parity, m] / x^parity at the rings.
  Longs function(int m, int parity, int k) const {
    Longs values;
    for (Long x : sines) {
      if (parity && x == 0) x = 1e-30;
      values.push_back(legendre(m + 2 * k + parity, m, x).back() / (parity ? x : 1));
    }
    return values;
  }
  std::shared_ptr<Recurrence> recurrence(int m) const {
    return Tridiagonal::of_legendre(m, 1, rows(m)).recurrence(squares, function(m, 1, 0));
  }

  // With eigenvalues λ, the last row w of U and y = Uᵀβ: Σ β q(t) = e q_n(t) Σ y w / (t − λ).
  // The lowest orders have two leaves and a merge.
  Series series(int m, int parity) const {
    const int n = rows(m);
    const Tridiagonal matrix = Tridiagonal::of_legendre(m, parity, n);
    auto tree = std::make_shared<Tree>(Tree{n, {}});
    auto add_leaf = [&](int start, int stop) {
      const Eigensystem leaf = matrix.block(start, stop).solve();
      add_recurrence_leaf(*tree, start,
                          matrix.block(start, stop).recurrence(leaf.values, leaf.row(0)));
      return leaf;
    };
    Eigensystem system;
    Indices slots;
    if (m > 2 || n < 5) {
      for (system = add_leaf(0, n); int(slots.size()) < n;) slots.push_back(slots.size());
    } else {
      Arrowhead arrow(matrix);
      add_leaf(0, arrow.row), add_leaf(arrow.row + 1, n);
      system = arrow.whole, slots = arrow.slots;
      // A far pole of as large a weight stands for the removed row.
      arrow.poles.insert(arrow.poles.begin(), -0x1p100), arrow.z.insert(arrow.z.begin(), 0x1p100);
      add_skeleton_merge(*tree, ScaledCauchy(*points_of(arrow.poles), *points_of(system.values),
                                             span(slots), span(as<double>(arrow.z)),
                                             span(as<double>(system.row(arrow.row))), 1e-14));
    }
    Doubles scale;
    for (Long value : function(m, parity, n)) scale.push_back(matrix.offdiagonal.back() * value);
    while (scale.size() > 1 && std::abs(scale.back()) < 1e-15) scale.pop_back();
    return {tree, ScaledCauchy(*points_of(system.values), *points_of(squares), span(slots),
                               span(as<double>(system.row(n - 1))), span(scale), 1e-14)};
  }

  // `plan` gives the operator of a base order, for groups of up to `size`. Order 0 stays alone.
  void check(const std::string& what, int size, std::vector<int> batches,
             const std::function<std::shared_ptr<OrderOperator>(int)>& plan) const {
    std::vector<Group> groups;
    for (int slot = 0; slot < layout.orders; ++slot) {
      auto open = std::find_if(groups.begin(), groups.end(), [&](const Group& group) {
        const int members = group.slots.size();
        return group.base && members < size && group.base + 2 * members == orders[slot];
      });
      if (open != groups.end())
        open->slots.push_back(slot);
      else
        groups.push_back({int(orders[slot]), {slot}, plan(orders[slot])});
    }
    // At this cost the threads share the groups.
    const auto stage = legendre_stage(geometry, layout, groups, Doubles(groups.size(), 1e7));
    for (int fields : batches)
      compare(*stage, sums, fields, 2e-12,
              what + " of " + std::to_string(size) + " at lmax " + std::to_string(lmax));
  }

  void check_direct() const {
    for (auto [size, most] : {std::pair{1, 11}, {2, 7}, {5, 5}, {16, 192 / 16 / itemsize}}) {
      check("group", size, {1, most}, [&](int m) { return grouped_operator(recurrence(m)); });
      check("table", size, {1, most},
            [&](int m) { return table_operator(*recurrence(m), *geometry, m, itemsize).method; });
    }
  }

  void check_trees() const {
    for (int size : {2, 5, TREE_ORDERS})
      check("trees", size, {1, 3},
            [&](int m) { return tree_operator(series(m, 0), series(m, 1)); });
  }
};

static Indices up_to(int mmax) {
  Indices orders;
  for (int m = 0; m <= mmax; ++m) orders.push_back(m);
  return orders;
}

CHECK(legendre_sums_of_every_order) {
  for (int itemsize : {4, 8})
    for (auto [lmax, pairs] : {std::pair{0, 1}, {5, 3}, {36, 19}}) {
      const OrderCase c(lmax, itemsize, up_to(lmax), pairs);
      c.check_direct(), c.check_trees();
    }
}

CHECK(legendre_sums_of_long_series) {
  for (int itemsize : {4, 8}) {
    OrderCase(141, itemsize, {0, 1, 3, 5}, 70).check_trees();
    // These underflow near the pole, and have more rows than are summed at a time.
    OrderCase(901, itemsize, {330, 332, 334}, 41).check_direct();
  }
}

}  // namespace sphtrans::checks
