// An FFT for each ring pair, over every `step`-th of its points.
#pragma once

#include <map>

#include "fourier/fft.hpp"
#include "fourier/lanes.hpp"

namespace sphtrans {

template <class Real>
struct RingFfts : LanePlan {
  std::shared_ptr<Rings> rings;
  std::map<std::vector<int>, Fft<Real>> ffts;
  std::vector<const Fft<Real>*> of_pair;
  int longest = 0;
  double cost = 0;  // in multiply-adds, for one field

  RingFfts(std::shared_ptr<Rings> shared, const std::vector<std::vector<int>>& radices,
           int step = 1)
      : rings(shared) {
    require(int(radices.size()) == rings->pairs(), "need one FFT for each pair");
    for (const std::vector<int>& own : radices) {
      const Fft<Real>& fft = ffts.try_emplace(own, own).first->second;
      require(step * fft.length() == rings->points[of_pair.size()], "an FFT does not fit its ring");
      of_pair.push_back(&fft);
      longest = std::max(longest, fft.length()), cost += 70.0 * step * fft.length();
    }
  }
  size_t nbytes() const override {
    size_t sum = bytes_of(of_pair);
    for (const auto& fft : ffts) sum += fft.second.nbytes();
    return sum;
  }
};

}  // namespace sphtrans
