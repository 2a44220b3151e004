// The threads that work beside a caller, for one caller at a time.
//
// An OpenMP region ends at a barrier, where the thread that opened it waits for the whole team:
// also for a member that a pause or a busy core has kept from starting. So the caller opens no
// region. It wakes a lead thread, which does, and waits only for the members that took some work.
#pragma once

#include <functional>

namespace nonstat::core {

class WorkerLease {
 public:
  // Up to `count` workers call `step` until it returns false. It must not throw. `most` is the
  // number of workers that the caller's settings allow.
  WorkerLease(int count, int most, const std::function<bool()>& step);
  ~WorkerLease();
  WorkerLease(const WorkerLease&) = delete;
  WorkerLease& operator=(const WorkerLease&) = delete;

  // False while the workers serve another caller.
  bool granted() const { return granted_; }
  // Waits for the steps that have begun, as the destructor does, but polls for interrupts.
  void finish();

  // Whether the workers are still awake from their latest loop, so that a lease costs little.
  static bool at_hand();

 private:
  const bool granted_;
};

}  // namespace nonstat::core
