#pragma once

#include <atomic>
#include <memory>

namespace nonstat::core {

// A value made on first use. It takes no lock, so neither a fork nor an interrupt can leave one
// held: racing threads each make the value, which is deterministic, and one copy is kept.
template <class T>
class Lazy {
 public:
  Lazy() = default;
  ~Lazy() { delete value_.load(std::memory_order_acquire); }
  Lazy(const Lazy&) = delete;
  Lazy& operator=(const Lazy&) = delete;

  // `make` returns a std::unique_ptr<T>.
  template <class Make>
  const T& get(Make&& make) const {
    T* known = value_.load(std::memory_order_acquire);
    if (known) return *known;
    std::unique_ptr<T> made = make();
    if (value_.compare_exchange_strong(known, made.get())) return *made.release();
    return *known;
  }

 private:
  mutable std::atomic<T*> value_{nullptr};
};

}  // namespace nonstat::core
