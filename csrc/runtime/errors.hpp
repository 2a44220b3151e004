// The core throws std::invalid_argument for what is outside a domain, and the error below.
#pragma once

#include <stdexcept>

namespace nonstat::core {

// A kernel could not reach its tolerance.
class AccuracyError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace nonstat::core
