// Threads that share the tasks of a call. They are kept between calls, so that a model's step does
// not pay for starting them. They end when idle, and the child of a fork starts its own.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>

namespace sphtrans {

class Team {
 public:
  // `poll` may throw, to end a long call. The calling thread runs it now and then, between tasks.
  explicit Team(int threads, void (*poll)() = nullptr) : threads_(threads), poll_(poll) {}
  int threads() const { return threads_; }

  // Calls work(task, seat) for each task below `count`, on up to `threads` threads. Threads that
  // work at the same time have different seats, from 0. An exception stops further tasks, and is
  // thrown once the running ones end.
  void run(int count, int threads, const std::function<void(int, int)>& work);

 private:
  void poll_if_due();

  int threads_;
  void (*poll_)();
  std::chrono::steady_clock::time_point polled_{};
};

// The tasks done so far by the calling thread and by the pool. Tests tell by them who did the work.
struct TaskCounts {
  std::int64_t own, pool;
};
TaskCounts tasks_done();

}  // namespace sphtrans
