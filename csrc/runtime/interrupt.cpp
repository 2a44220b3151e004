#include "runtime/interrupt.hpp"

#include <chrono>

namespace nonstat::core {
namespace {

struct Watch {
  void (*check)() = nullptr;
  const std::atomic<bool>* stop = nullptr;
  std::chrono::steady_clock::time_point due;
};

thread_local Watch watch;

}  // namespace

InterruptScope::InterruptScope(void (*check)(), const std::atomic<bool>* stop)
    : outer_check_(watch.check), outer_stop_(watch.stop) {
  if (check) watch.check = check;
  if (stop) watch.stop = stop;
}

InterruptScope::~InterruptScope() {
  watch.check = outer_check_;
  watch.stop = outer_stop_;
}

void poll_interrupt() {
  if (watch.stop && watch.stop->load(std::memory_order_relaxed)) throw Cancelled{};
  if (!watch.check) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < watch.due) return;
  watch.due = now + std::chrono::milliseconds(50);
  watch.check();
}

}  // namespace nonstat::core
