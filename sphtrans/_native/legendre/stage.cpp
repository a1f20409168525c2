// Runs the groups of the Legendre stage, each by its own operator.
#include <numeric>

#include "legendre/operators.hpp"

namespace sphtrans {

Geometry::Geometry(int degree, Span<const int64_t> orders, Span<const double> sines,
                   Matrix<const double> tables)
    : lmax(degree), starts{0}, sine(sines.begin(), sines.end()) {
  require(tables.rows == 4 && int(tables.columns) >= 2 * lmax + 6 && sine.size() % (2 * BLOCK) == 0,
          "tables are too short");
  for (int64_t m : orders) starts.push_back(starts.back() + 2 * (lmax + 1 - m));
  int row = 0;
  for (auto* table : {&root, &norm, &rise, &fall})
    table->assign(&tables(row, 0), &tables(row, 0) + tables.columns), ++row;
  for (size_t i = 1; i < root.size(); i += 2) odd_root.push_back(root[i]);
}

const double* Geometry::couplings(int m, Scratch& scratch) const {
  const int count = lmax + 2 - m;
  double* epsilon = scratch.get(count + 3);
  const double *below = root.data(), *above = below + 2 * m, *norms = norm.data() + m;
  for (int i = 0; i < count; ++i) epsilon[i] = below[i] * above[i] * norms[i];
  std::fill_n(epsilon + count, 3, 0);
  return epsilon;
}

namespace {

OrderScratch& own_scratch() {
  static thread_local OrderScratch scratch;
  return scratch;
}

template <class Real>
class LegendreStage : public Stage {
 public:
  LegendreStage(std::shared_ptr<Geometry> geometry, const ModeLayout& layout,
                const std::vector<Group>& groups, const std::vector<double>& costs)
      : Stage(sizeof(Real), geometry->starts.back(), layout.size()),
        geometry_(geometry),
        layout_(layout),
        groups_(groups),
        cost_before_{0} {
    require(costs.size() == groups.size() && int(geometry->starts.size()) == layout.orders + 1 &&
                int(geometry->sine.size()) == layout.tiles * TILE<Real>,
            "the groups, the geometry and the modes do not fit");
    std::partial_sum(costs.begin(), costs.end(), std::back_inserter(cost_before_));
  }
  int synthesize(const Batch& batch, Team& team) const override { return run(true, batch, team); }
  int analyze(const Batch& batch, Team& team) const override { return run(false, batch, team); }
  size_t nbytes() const override { return bytes_of(groups_, cost_before_); }

 private:
  int run(bool synthesize, const Batch& batch, Team& team) const {
    constexpr int SHARES = 1 << 16;
    const double cost = cost_before_.back();
    auto group_at = [&](int64_t share) -> size_t {
      if (share == SHARES) return groups_.size();
      return std::lower_bound(cost_before_.begin(), cost_before_.end(), cost * share / SHARES) -
             cost_before_.begin();
    };
    Spoiled spoiled;
    share_evenly(team, SHARES, cost * batch.fields, [&](int64_t first, int64_t last) {
      OrderScratch& scratch = own_scratch();
      Unchecked unchecked{*geometry_, batch, spoiled};
      for (size_t i = group_at(first), end = group_at(last); i < end; ++i) {
        const GroupCall<Real> call{
            *geometry_, layout_, groups_[i], groups_[std::min(i + 1, end - 1)], batch, scratch};
        scratch.finite_series = 0;
        synthesize ? call.group.method->synthesize(call) : call.group.method->analyze(call);
        if (scratch.finite_series < call.members() * batch.fields)
          for (int slot : call.group.slots) unchecked.add(slot);
      }
      unchecked.check();
    });
    return spoiled.field();
  }

  // Neighbouring series, which are checked for NaN and infinity together, while they are in cache.
  struct Unchecked {
    const Geometry& geometry;
    const Batch& batch;
    Spoiled& spoiled;
    int64_t begin = 0, end = 0;

    void add(int slot) {
      if (geometry.starts[slot] != end) check(), begin = geometry.starts[slot];
      end = geometry.starts[slot + 1];
      if ((end - begin) * batch.fields * sizeof(Real) > tuning::CHECKED_BYTES) check();
    }
    void check() {
      for (int field = 0; begin < end && field < batch.fields; ++field)
        if (!all_finite(batch.inner.at<Real>(field) + begin, end - begin)) spoiled.report(field);
      begin = end;
    }
  };

  std::shared_ptr<Geometry> geometry_;
  ModeLayout layout_;
  std::vector<Group> groups_;
  std::vector<double> cost_before_;
};

}  // namespace

std::shared_ptr<Stage> legendre_stage(std::shared_ptr<Geometry> geometry, const ModeLayout& layout,
                                      std::vector<Group> groups, std::vector<double> costs) {
  return in_precision<Stage, LegendreStage>(layout.itemsize, geometry, layout, groups, costs);
}

}  // namespace sphtrans
