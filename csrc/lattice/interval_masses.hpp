// The probability that u = log z lies in an interval, with its derivatives, for any law.
// See "The probability of a cell" in docs/methods.md.
#pragma once

#include <array>
#include <cstddef>
#include <map>
#include <vector>

#include "lattice/generator_derivatives.hpp"

namespace nonstat::core {

// A derivative in u is that of moving both ends of an interval. All methods may throw
// AccuracyError. Each thread needs its own.
class IntervalMasses {
 public:
  // The generator must be set to the order 2, and must stay so while this is used. d is half the
  // dimension. If `rough`, 1e-6 is enough.
  IntervalMasses(GeneratorDerivatives& generator, double d, bool rough);

  // Of u.
  Jet log_density(double u);
  // Either end may be infinite.
  Jet log_mass(double low, double high);

 private:
  struct Row {
    alignas(64) std::array<double, 16> of;  // a jet, padded to whole vectors
  };
  const Row* chunk(int index);
  Jet log_integral(double from, Jet at_from, double to);

  GeneratorDerivatives& generator_;
  double d_, log_gamma_, tolerance_;
  bool anchored_ = false;
  double origin_ = 0;                       // the u of the first point of chunk 0
  std::map<int, std::vector<Row>> chunks_;  // of the generator's jets on a grid, made when needed
};

// The logarithm of a sum of terms that are known by theirs. It is NaN unless the sum is positive.
struct SignedTerm {
  Jet log;
  double factor;
};
Jet log_sum(const SignedTerm* terms, std::size_t count);

}  // namespace nonstat::core
