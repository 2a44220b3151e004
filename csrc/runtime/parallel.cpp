#include "runtime/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <optional>

#include "runtime/interrupt.hpp"
#include "runtime/thread_count.hpp"
#include "runtime/workers.hpp"

namespace nonstat::core {
namespace {

using Clock = std::chrono::steady_clock;
using Microseconds = std::chrono::duration<double, std::micro>;

// Waking a core that has slept costs its waker up to 30 us under a hypervisor, and it takes longer
// still to come. With this much work left, that is a small loss at worst.
constexpr Microseconds kRepaysWaking{250};
// Workers that are awake cost only the cache lines that move between the cores.
constexpr Microseconds kRepaysSharing{10};

// The time that this thread has lately spent in loops, with only short gaps between them. A run of
// short loops repays waking the workers as one long loop does.
class BusyTime {
 public:
  BusyTime() : start_(Clock::now()) {
    constexpr Microseconds kGap{100};  // well within the time that the lead thread stays awake
    if (start_ - end_ > kGap) length_ = {};
  }
  ~BusyTime() { length_ += (end_ = Clock::now()) - start_; }

  Clock::time_point start() const { return start_; }
  bool is_long() const { return length_ > 4 * kRepaysWaking; }

 private:
  Clock::time_point start_;
  static inline thread_local Clock::time_point end_;
  static inline thread_local Microseconds length_;
};

}  // namespace

void parallel_for(std::size_t n, std::size_t grain,
                  const std::function<void(std::size_t, std::size_t)>& body, Threads when) {
  if (n <= grain) return body(0, n);
  const std::size_t ranges = (n + grain - 1) / grain;
  std::atomic<std::size_t> next{0};
  std::atomic<bool> stop{false};
  std::exception_ptr failure;
  // The result of work(), or false once it or another thread's has failed.
  const auto unless_stopped = [&](auto work) {
    const InterruptScope scope(nullptr, &stop);
    try {
      return work();
    } catch (...) {
      if (!stop.exchange(true)) failure = std::current_exception();
      return false;
    }
  };
  const auto take_range = [&] {
    const std::size_t range = next.fetch_add(1, std::memory_order_relaxed);
    if (range >= ranges) return false;
    poll_interrupt();
    body(range * grain, std::min(n, (range + 1) * grain));
    return true;
  };
  const std::function<bool()> step = [&] { return unless_stopped(take_range); };

  const BusyTime busy;
  std::optional<WorkerLease> workers;
  // The first range may have built tables or met a cold cache, so the latest one sets the pace.
  Microseconds pace{0};
  int threads = 0;  // not asked yet
  for (Clock::time_point before = busy.start(); next < ranges;) {
    const double left = static_cast<double>(ranges - next);
    const bool cheap = busy.is_long() || WorkerLease::at_hand();
    // The pace of a single range must promise more, and a slow one is all that it takes.
    const double caution = next == 1 && !cheap ? 4 : 1;
    const bool repays = pace * left > caution * (cheap ? kRepaysSharing : kRepaysWaking);
    if (left > 1 && threads != 1 && (repays || when == Threads::at_once)) {
      if (!threads) threads = thread_count();
      const int wanted = static_cast<int>(std::min<double>(threads, left)) - 1;
      if (wanted > 0 && workers.emplace(wanted, threads - 1, step).granted()) break;
    }
    take_range();
    const Clock::time_point now = Clock::now();
    pace = now - before;
    before = now;
  }
  unless_stopped([&] {
    while (take_range()) continue;
    if (workers) workers->finish();
    return true;
  });
  workers.reset();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace nonstat::core
