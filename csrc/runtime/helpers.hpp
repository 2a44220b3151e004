// The library's own threads, which help one caller at a time.
//
// An OpenMP region ends at a barrier, so its caller waits for every thread, also for one that a
// pause or a busy core has kept from starting. Here the caller waits only for those that came.
#pragma once

#include <functional>

namespace nonstat::core {

// While it lives, up to `count` helpers may each call `work` once, which must not throw.
class Help {
 public:
  // Gets none while they serve another caller.
  Help(int count, const std::function<void()>& work);
  ~Help();
  Help(const Help&) = delete;
  Help& operator=(const Help&) = delete;

  bool granted() const { return granted_; }
  // Waits for those that came, and lets no more come. It polls for interrupts.
  void finish();

  // Whether the helpers are still awake from their latest work, so that asking costs nothing.
  static bool at_hand();

 private:
  void wait(bool polling);

  bool granted_;
};

}  // namespace nonstat::core
