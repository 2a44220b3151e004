// Lets the caller of a long computation stop it.
#pragma once

#include <atomic>

namespace nonstat::core {

// Thrown in a worker thread to unwind it once another thread has failed.
struct Cancelled {};

// While it lives, poll_interrupt() on this thread calls `check` every 50 ms, which stops the work
// by throwing, and throws Cancelled once `stop` is set. A null argument is inherited.
class InterruptScope {
 public:
  explicit InterruptScope(void (*check)(), const std::atomic<bool>* stop = nullptr);
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;

 private:
  void (*outer_check_)();
  const std::atomic<bool>* outer_stop_;
};

void poll_interrupt();

}  // namespace nonstat::core
