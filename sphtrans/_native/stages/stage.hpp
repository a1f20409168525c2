// A stage of a transform: a linear map on each field of a batch, and its transpose. Synthesis runs
// from the inner side, which faces the coefficients, to the outer side, which faces the grid.
#pragma once

#include <atomic>
#include <climits>
#include <memory>

#include "support/buffer.hpp"
#include "support/span.hpp"
#include "support/team.hpp"
#include "support/tuning.hpp"

namespace sphtrans {

// One side of a batch: where each field is.
struct Rows {
  char* const* first;

  template <class Real>
  INLINE Real* at(int field) const {
    return reinterpret_cast<Real*>(first[field]);
  }
  Rows from(int field) const { return {first + field}; }
};

struct Batch {
  Rows inner, outer;
  int fields;
};

// The first field in which any task found NaN or infinity.
class Spoiled {
 public:
  void report(int field) {
    for (int seen = first_; field < seen && !first_.compare_exchange_weak(seen, field);) {
    }
  }
  int field() const { return first_ == INT_MAX ? -1 : int(first_); }

 private:
  std::atomic<int> first_{INT_MAX};
};

struct Stage {
  const int itemsize;
  // The real numbers of one field on each side. In place, the two sides are the same memory.
  const int64_t inner_size, outer_size;
  const bool in_place;

  Stage(int item, int64_t inner, int64_t outer, bool same = false)
      : itemsize(item), inner_size(inner), outer_size(outer), in_place(same) {}
  virtual ~Stage() = default;
  // These return the first field that is not finite, or −1. The bits do not depend on the team.
  virtual int synthesize(const Batch& batch, Team& team) const = 0;
  virtual int analyze(const Batch& batch, Team& team) const = 0;
  virtual size_t nbytes() const = 0;
};

// Returns Kind<float> or Kind<double>, as a Base.
template <class Base, template <class> class Kind, class... Arguments>
std::shared_ptr<Base> in_precision(int itemsize, const Arguments&... arguments) {
  if (itemsize == 4) return std::make_shared<Kind<float>>(arguments...);
  return std::make_shared<Kind<double>>(arguments...);
}

// Calls work(begin, end) on runs of `count` like items, which cost `cost` multiply-adds in all.
template <class Work>
void share_evenly(Team& team, int64_t count, double cost, Work work) {
  // Ctrl-C is seen between tasks, so they last about a tenth of a second at most.
  constexpr double WORK_A_TASK = 2e9, TASKS_A_THREAD = 8;
  const int threads = std::clamp<double>(cost / tuning::WORK_A_THREAD, 1, team.threads());
  const int tasks = std::min<double>(
      count, std::max(threads > 1 ? TASKS_A_THREAD * threads : 1, cost / WORK_A_TASK));
  team.run(tasks, threads,
           [&](int task, int) { work(count * task / tasks, count * (task + 1) / tasks); });
}

}  // namespace sphtrans
