#include "support/team.hpp"

#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace sphtrans {
namespace {

using Clock = std::chrono::steady_clock;
// Waking a thread takes about 50 µs, so one that has just worked stays awake for the next stage.
constexpr auto AWAKE = std::chrono::microseconds(200);
constexpr auto LONGEST_IDLE = std::chrono::seconds(1);
constexpr auto BETWEEN_POLLS = std::chrono::milliseconds(100);

thread_local std::int64_t tasks_of_this_thread = 0;
std::atomic<std::int64_t> tasks_of_the_pool{0};

struct Job {
  const std::function<void(int, int)>& work;
  const int count, seats;
  int seated = 1;  // the caller has seat 0
  std::atomic<int> next{0}, working{0};
  std::atomic<bool> failed{false};
  std::exception_ptr error{};

  // Returns the number of tasks that this thread did.
  template <class Between>
  int drain(int seat, Between between) {
    int done = 0;
    try {
      for (int task; !failed && (task = next++) < count; ++done, between()) work(task, seat);
    } catch (...) {
      if (!failed.exchange(true)) error = std::current_exception();
    }
    return done;
  }
};

template <class Done>
bool spin_until(Done done) {
  for (const auto end = Clock::now() + AWAKE; !done(); std::this_thread::yield())
    if (Clock::now() > end) return false;
  return true;
}

class Pool {
 public:
  // Never destroyed, since its threads may outlive main. A fork leaves the child none of them.
  static Pool& shared() {
    static Pool* pool = [] {
      pthread_atfork(nullptr, nullptr, [] { pool = new Pool; });
      return new Pool;
    }();
    return *pool;
  }

  void offer(Job& job) {
    std::lock_guard<std::mutex> lock(mutex_);
    open_.push_back(&job);
    wanted_ += job.seats - 1;
    try {
      for (; idle_ < wanted_; ++idle_) std::thread(&Pool::serve, this).detach();
    } catch (const std::system_error&) {
      // The threads that there are will do, if only the caller.
    }
    for (int i = 1; i < job.seats; ++i) offered_.notify_one();
  }

  // Returns once no thread of the pool is using the job.
  void withdraw(Job& job) {
    std::unique_lock<std::mutex> lock(mutex_);
    wanted_ -= job.seats - job.seated;
    open_.erase(std::remove(open_.begin(), open_.end(), &job), open_.end());
    lock.unlock();
    if (spin_until([&] { return job.working == 0; })) return;
    lock.lock();
    left_.wait(lock, [&] { return job.working == 0; });
  }

 private:
  void serve() {
    for (;;) {
      spin_until([&] { return wanted_ > 0; });
      std::unique_lock<std::mutex> lock(mutex_);
      const bool found = offered_.wait_for(lock, LONGEST_IDLE, [&] { return wanted_ > 0; });
      --idle_;
      if (!found) return;
      Job& job = *open_.front();
      const int seat = job.seated++;
      --wanted_, ++job.working;
      if (job.seated == job.seats) open_.erase(open_.begin());
      lock.unlock();
      tasks_of_the_pool += job.drain(seat, [] {});
      lock.lock();
      ++idle_, --job.working;
      left_.notify_all();
    }
  }

  std::mutex mutex_;
  std::condition_variable offered_, left_;
  std::vector<Job*> open_;      // jobs with a free seat
  std::atomic<int> wanted_{0};  // their free seats
  int idle_ = 0;
};

}  // namespace

void Team::run(int count, int threads, const std::function<void(int, int)>& work) {
  Job job{work, count, std::min({threads, threads_, count})};
  if (job.seats > 1) Pool::shared().offer(job);
  tasks_of_this_thread += job.drain(0, [&] { poll_if_due(); });
  if (job.seats > 1) Pool::shared().withdraw(job);
  if (job.error) std::rethrow_exception(job.error);
}

TaskCounts tasks_done() { return {tasks_of_this_thread, tasks_of_the_pool}; }

void Team::poll_if_due() {
  if (!poll_) return;
  const auto now = Clock::now();
  if (polled_ == Clock::time_point{}) polled_ = now;
  if (now - polled_ < BETWEEN_POLLS) return;
  polled_ = now;
  poll_();
}

}  // namespace sphtrans
