// Memory that will soon be needed, fetched a few cache lines at a time between bursts of arithmetic.
// The coefficients and modes of a group are many short pieces, which the hardware cannot foresee.
#pragma once

#include <vector>

#include "simd.hpp"

namespace sphtrans {

class Lookahead {
 public:
  void add(const void* first, ptrdiff_t bytes) {
    pieces_.push_back({static_cast<const char*>(first), static_cast<const char*>(first) + bytes});
    lines_ += (bytes + 63) / 64;
  }
  void clear() { pieces_.clear(), next_ = 0, lines_ = 0; }

  // Spreads what was added over about this many calls of fetch.
  void spread_over(int calls) { burst_ = std::min<ptrdiff_t>(lines_ / std::max(calls, 1) + 1, LONGEST_BURST); }
  INLINE void fetch() {
    for (int left = burst_; left > 0 && next_ < pieces_.size();) {
      const char *at = pieces_[next_].at, *end = pieces_[next_].end;
      for (; left > 0 && at < end; at += 64, --left) __builtin_prefetch(at, 0, 2);
      pieces_[next_].at = at;
      next_ += at >= end;
    }
  }

 private:
  // A core has about this many misses in flight; more would stall it.
  static constexpr int LONGEST_BURST = 16;
  struct Piece {
    const char *at, *end;
  };
  std::vector<Piece> pieces_;
  size_t next_ = 0;
  ptrdiff_t lines_ = 0;
  int burst_ = 0;
};

}  // namespace sphtrans
