#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "laws/call.hpp"
#include "laws/variable.hpp"

namespace nonstat::core {

// A mixture and the laws of the dimensions last asked for. Tables belong to their model and go
// with it; there is no global cache. Safe to share between threads.
class Model {
 public:
  explicit Model(Mixture mixture) : mixture_(std::move(mixture)) {}

  const Mixture& mixture() const { return mixture_; }

  std::shared_ptr<const Law> law(double dim) const {
    const std::lock_guard<std::mutex> guard(mutex_);
    auto found = std::find_if(laws_.begin(), laws_.end(),
                              [dim](const auto& known) { return known->dim() == dim; });
    if (found == laws_.end()) {
      auto made = std::make_shared<const Law>(mixture_, dim);
      if (laws_.size() == kKept) laws_.pop_back();
      found = laws_.insert(laws_.end(), std::move(made));
    }
    std::rotate(laws_.begin(), found, found + 1);
    return laws_.front();
  }

 private:
  static constexpr std::size_t kKept = 16;  // bounds the memory that tables hold

  Mixture mixture_;
  mutable std::mutex mutex_;
  mutable std::vector<std::shared_ptr<const Law>> laws_;  // most recent first
};

// For calls that have no model. The latest four laws are kept, as a Scratch. Throws
// std::invalid_argument outside the domain, and for an N that the spectrum does not allow.
Variable recent_variable(const PointParameters& given, const std::vector<double>& eigenvalues);

}  // namespace nonstat::core
