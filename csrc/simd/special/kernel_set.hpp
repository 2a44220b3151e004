// The methods of each function, in the order in which they are tried. The including unit defines
// `Arch`, and the rule of simd/kernel_set.hpp against shared inline code holds here too.
#pragma once

#include "simd/special/cascade.hpp"
#include "simd/special/hyp1f1.hpp"
#include "simd/special/hyp2f1.hpp"
#include "simd/special/hyp2f1_ends.hpp"
#include "simd/special/hyperu.hpp"
#include "simd/special/kv.hpp"

namespace nonstat::core {
namespace {

bool has_nan(const double* x, std::size_t n) {
  Mask found(false);
  std::size_t i = 0;
  for (; i + kLanes <= n; i += kLanes) found = found | isnan(Vec::load_unaligned(x + i));
  return any(found) || (i < n && any(isnan(load_some(x + i, n - i))));
}

// A vector takes as long as its slowest lane. So a series whose length varies widely is listed
// more than once, for its short sums first.
constexpr SpecialKernels kSpecialSet = {
    cascade<kv::Function<1>, kv::Debye<false>, kv::Temme, kv::Trapezoid<false>>,
    cascade<hyperu::Function, hyperu::Asymptotic, hyperu::Trapezoid>,
    cascade<hyp2f1::Function, hyp2f1::Gauss, hyp2f1::Connection, hyp2f1::Logarithmic,
            hyp2f1::Conformal<0, 80>, hyp2f1::Conformal<80, 200>, hyp2f1::Conformal<200, 640>>,
    cascade<hyp1f1::Function, hyp1f1::Asymptotic, hyp1f1::Series<0, 8>, hyp1f1::Series<8, 40>,
            hyp1f1::Series<40, 700>, hyp1f1::WideSeries>,
    cascade<kv::Function<2>, kv::Debye<true>, kv::Trapezoid<true>>,
    has_nan};

}  // namespace
}  // namespace nonstat::core
