#pragma once

#include <cstddef>
#include <memory>

namespace nonstat::core {

// Work space for the loops over strips: aligned for any vector, and not initialised.
class Strips {
 public:
  explicit Strips(std::size_t size) : room_(new double[size + kAlignment / sizeof(double)]) {
    void* start = room_.get();
    std::size_t bytes = size * sizeof(double) + kAlignment;
    data_ = static_cast<double*>(std::align(kAlignment, size * sizeof(double), start, bytes));
  }

  double* data() const { return data_; }

 private:
  static constexpr std::size_t kAlignment = 64;

  std::unique_ptr<double[]> room_;
  double* data_;
};

}  // namespace nonstat::core
