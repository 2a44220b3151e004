#pragma once

#include <array>
#include <atomic>
#include <memory>

namespace nonstat::core {

// Lends this thread a T that outlives the loan: a cache, or a buffer that is too large for
// a small stack. It is mostly the one that the thread had last. There are as many as were ever on
// loan at once, and no lock to break in a fork. It stands in for a thread_local with a destructor,
// which MinGW runs on freed memory (GCC bug 80816), and for which glibc ends the process when
// memory is short.
template <class T>
class Scratch {
 public:
  Scratch() : value_(shelf_[place_].exchange(nullptr)) {
    for (std::size_t i = 0; !value_ && i < shelf_.size(); ++i) {
      if (shelf_[i]) value_.reset(shelf_[i].exchange(nullptr));
    }
    if (!value_) value_ = std::unique_ptr<T>(new T);  // a buffer's pages stay untouched
  }
  ~Scratch() {
    T* const value = value_.release();
    for (std::size_t tries = 0; tries < shelf_.size(); ++tries) {
      T* empty = nullptr;
      if (shelf_[place_].compare_exchange_strong(empty, value)) return;
      place_ = (place_ + kLine + 1) % shelf_.size();
    }
    delete value;
  }

  T& operator*() const { return *value_; }
  T* operator->() const { return value_.get(); }

 private:
  static constexpr std::size_t kLine = 8;  // pointers; threads should not share a cache line
  static inline std::array<std::atomic<T*>, 256> shelf_{};  // more than most machines have cores
  static inline thread_local std::size_t place_ = 0;

  std::unique_ptr<T> value_;
};

}  // namespace nonstat::core
