// K, U or 2F1 at fixed parameters, on the table path of the laws.
#pragma once

#include <vector>

#include "special/functions.hpp"
#include "table/tabulated_function.hpp"

namespace nonstat::core {

// The table's argument is x, or 1 - x for 2F1. Where no polynomial passes its check, the function
// itself answers. Safe to share between threads.
class TabulatedSpecial {
 public:
  // Throws std::invalid_argument unless the function has a table, and takes that many parameters.
  TabulatedSpecial(Special function, std::vector<double> parameters);

  // On all threads. The operands are x and the result, which may be the same array.
  Failures operator()(const Arrays& arrays) const;
  // On this thread, for n <= kBlock. Adds to `failures`.
  void block(const double* x, std::size_t n, double* out, Failures& failures) const;

 private:
  void direct(const double* x, std::size_t n, double* out, Failures& failures) const;
  double sample(double t) const;

  Special function_;
  std::vector<double> parameters_;
  bool reflected_;
  TabulatedFunction table_;
};

}  // namespace nonstat::core
