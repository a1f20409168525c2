// The Fourier stage by FFTs that have a ring pair, a field or a point in each lane of a vector.
#pragma once

#include "fourier/rings.hpp"

namespace sphtrans {

// The FFTs of a grid, which its stages share.
struct LanePlan {
  virtual ~LanePlan() = default;
  virtual size_t nbytes() const = 0;
};

// Lanes are ring pairs, as in the modes. `radices` has those of the FFT for each vector of pairs.
// One whose rings all have the FFT's length is transformed directly, and any other by a
// convolution, for the orders that `layout` reaches.
std::shared_ptr<LanePlan> plan_lanes(std::shared_ptr<Rings> rings, const ModeLayout& layout,
                                     std::vector<std::vector<int>> radices);

// Both directions multiply each pair by its weight.
std::shared_ptr<Stage> lane_stage(std::shared_ptr<LanePlan> plan, const ModeLayout& layout,
                                  Span<const double> weights);

// The same two with fields as lanes. `radices` has those of each pair's own length.
std::shared_ptr<LanePlan> plan_field_lanes(std::shared_ptr<Rings> rings, const ModeLayout& layout,
                                           std::vector<std::vector<int>> radices);
std::shared_ptr<Stage> field_lane_stage(std::shared_ptr<LanePlan> plan, const ModeLayout& layout,
                                        Span<const double> weights);

// And with neighbouring points as lanes. `radices` has those of each pair's length over the lanes.
std::shared_ptr<LanePlan> plan_point_lanes(std::shared_ptr<Rings> rings, const ModeLayout& layout,
                                           std::vector<std::vector<int>> radices);
std::shared_ptr<Stage> point_lane_stage(std::shared_ptr<LanePlan> plan, const ModeLayout& layout,
                                        Span<const double> weights);

}  // namespace sphtrans
