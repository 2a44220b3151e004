// An even function of x - loc for floats, in cubics that the bits of |x - loc| index directly.
//
// A float has no digit to spare for a scale or an offset, so the table has them built in.
#pragma once

#include <functional>

#include "table/lookup.simd.hpp"
#include "table/octaves.hpp"

namespace nonstat::core {

// Within 2e-7 of the function, relative to max(1, |value|). Safe to share between threads.
class FloatTable {
 public:
  // f(origin, x, n, out) is the function of x - origin in doubles, for n <= kBlock and in place.
  using Function = std::function<void(double, const double*, std::size_t, double*)>;
  FloatTable(double loc, Function f);

  // n <= kBlock; x and out may be the same array.
  void operator()(const float* x, std::size_t n, float* out) const;

 private:
  void build(int octave, Cubic* cubics) const;

  double loc_;
  Function f_;
  Octaves<Cubic, kFloatOctaves> octaves_;
};

}  // namespace nonstat::core
