#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <mutex>
#include <string>

namespace nonstat::core {

// An entry outside its domain gives NaN there. This keeps the cause at the first such place,
// whichever thread meets it.
class FirstRefusal {
 public:
  // `check` throws the cause. That is slow, so it is called only if this place is the first so far.
  template <class Check>
  void note(std::size_t place, Check check) {
    if (place >= place_) return;
    try {
      check();
    } catch (const std::exception& error) {
      const std::lock_guard lock(mutex_);
      if (place < place_) place_ = place, cause_ = error.what();
    }
  }
  // Empty if there was none.
  const std::string& cause() const { return cause_; }

 private:
  std::mutex mutex_;
  std::atomic<std::size_t> place_{SIZE_MAX};
  std::string cause_;
};

}  // namespace nonstat::core
