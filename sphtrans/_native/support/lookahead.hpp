// Memory that will soon be needed, fetched a few cache lines at a time between bursts of
// arithmetic. The coefficients and modes of a group are many short pieces, which the hardware
// cannot foresee.
#pragma once

#include "support/tuning.hpp"

namespace sphtrans {

class Lookahead {
 public:
  static constexpr int PIECE = 256, MOST_STARTS = 64;

  // Plans `rounds` pieces, `stride` bytes apart, from each start, over about `calls` calls of
  // fetch.
  void begin(int starts, int rounds, ptrdiff_t stride, int calls) {
    starts_ = std::min(starts, MOST_STARTS), stride_ = stride, left_ = starts_ * rounds, next_ = 0;
    burst_ = std::min(left_ / std::max(calls, 1) + 1, LONGEST_BURST);
  }
  INLINE void fetch() {
    for (int i = std::min(burst_, left_); i > 0; --i, --left_) {
      EACH(line, PIECE / 64) __builtin_prefetch(start[next_] + 64 * line, 0, 2);
      start[next_] += stride_;
      next_ = next_ + 1 < starts_ ? next_ + 1 : 0;
    }
  }

  const char* start[MOST_STARTS];

 private:
  static constexpr int LONGEST_BURST = tuning::LINES_IN_FLIGHT / (PIECE / 64);
  int starts_ = 0, left_ = 0, next_ = 0, burst_ = 0;
  ptrdiff_t stride_ = 0;
};

}  // namespace sphtrans
