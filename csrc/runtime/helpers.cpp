#include "runtime/helpers.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "runtime/cores.hpp"
#include "runtime/interrupt.hpp"

namespace nonstat::core {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::microseconds;

// A helper stays awake this long after its work. That bridges the gap between the calls of a Python
// loop, and is short beside a time slice.
constexpr microseconds kAwake{200};
// The caller spins this long for the last ranges, which is about what sleeping would cost.
constexpr microseconds kSpin{30};
// It then looks this often for interrupts, and for a helper that has lost its core.
constexpr microseconds kNap{200};

struct Helper {
  enum State { kIdle, kAsked, kWorking };

  alignas(64) std::atomic<State> state{kIdle};
  std::thread thread;
  Cores cores;
  double time_run = 0;  // at the caller's latest look

  bool change(State from, State to) { return state.compare_exchange_strong(from, to); }
  void move_to(const Cores& wanted) {
    if (!(cores == wanted)) (cores = wanted).bind(thread);
  }
};

// The first three belong to the caller who has set `taken`.
struct Pool {
  std::vector<std::unique_ptr<Helper>> helpers;
  const std::function<void()>* work = nullptr;
  bool crowded = false;  // more threads than cores, so that spinning would hold one of them up
  std::atomic<bool> taken{false};
  std::atomic<int> awake{0};
  std::mutex mutex;
  std::condition_variable asked, done;

  // Passing through the mutex keeps the signal from falling between a sleeper's test and its sleep.
  void signal(std::condition_variable& condition) {
    mutex.lock(), mutex.unlock();
    condition.notify_all();
  }

  void serve(Helper& own) {
    for (;;) {
      std::unique_lock lock(mutex);
      asked.wait(lock, [&] { return own.state == Helper::kAsked; });
      lock.unlock();
      ++awake;
      for (auto until = Clock::now() + kAwake; Clock::now() < until;) {
        if (own.state != Helper::kAsked || !own.change(Helper::kAsked, Helper::kWorking)) continue;
        (*work)();
        until = Clock::now() + (crowded ? microseconds(0) : kAwake);
        own.state = Helper::kIdle;
        signal(done);
      }
      --awake;
    }
  }

  void grow(std::size_t count) {
    helpers.reserve(count);
    try {
      while (helpers.size() < count) {
        auto helper = std::make_unique<Helper>();
        helper->thread = std::thread([this, own = helper.get()] { serve(*own); });
        helpers.push_back(std::move(helper));
      }
    } catch (const std::system_error&) {  // the system allows no more, so fewer do the work
    }
  }

  bool idle() const {
    return std::all_of(helpers.begin(), helpers.end(),
                       [](const auto& helper) { return helper->state == Helper::kIdle; });
  }

  // A helper that another process has pushed aside would keep its range for a whole time slice,
  // while the caller's core is free. Returns one that has not run since the latest look.
  Helper* stalled() {
    Helper* found = nullptr;
    for (const auto& helper : helpers) {
      if (helper->state != Helper::kWorking) continue;
      const double time = time_run(helper->thread);
      if (time == helper->time_run) found = helper.get();
      helper->time_run = time;
    }
    return found;
  }
};

// Never destroyed, since its threads outlive the static objects.
Pool& pool() {
  static Pool* const only = new Pool;
  return *only;
}

}  // namespace

bool Help::at_hand() { return pool().awake > 0; }

Help::Help(int count, const std::function<void()>& work) {
  Pool& own = pool();
  if (!(granted_ = !own.taken.exchange(true))) return;
  try {
    own.grow(count);
  } catch (...) {
    own.taken = false;
    throw;
  }
  // A scheduler often wakes a thread on the core of the one that woke it, where it gains nothing.
  const Cores allowed = Cores::of_caller(), others = allowed.elsewhere();
  own.work = &work;
  own.crowded = count >= allowed.count();
  for (std::size_t i = 0; i < std::min<std::size_t>(count, own.helpers.size()); ++i) {
    own.helpers[i]->move_to(own.crowded ? allowed : others);
    own.helpers[i]->state = Helper::kAsked;
  }
  own.signal(own.asked);
}

void Help::wait(bool polling) {
  Pool& own = pool();
  for (const auto& helper : own.helpers) helper->change(Helper::kAsked, Helper::kIdle);
  if (own.idle()) return;
  own.stalled();
  for (const auto until = Clock::now() + kSpin; Clock::now() < until;) {
    if (own.idle()) return;
  }
  while (!own.idle()) {
    if (polling) poll_interrupt();
    if (Helper* const helper = own.stalled()) helper->move_to(Cores::here());
    std::unique_lock lock(own.mutex);
    own.done.wait_for(lock, kNap, [&] { return own.idle(); });
  }
}

void Help::finish() {
  if (granted_) wait(true);
}

Help::~Help() {
  if (!granted_) return;
  wait(false);
  pool().taken = false;
}

}  // namespace nonstat::core
