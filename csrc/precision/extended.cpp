#include "precision/extended.hpp"

#ifndef NONSTAT_X87
namespace nonstat::core::extended {
namespace {

// e^x - 1 for |x| < 0.7: Taylor's series at x / 16, and four doublings. From the fourth term on,
// doubles suffice.
Long near_zero(Long x) {
  constexpr int kHalvings = 4, kTerms = 12;
  const Long r = x * (1.0 / (1 << kHalvings));
  double rest = 0;
  for (int k = kTerms; k > 3; --k) rest = (1 + rest) * static_cast<double>(r) / k;
  Long sum = r * (1 + r * (0.5 + r * (1 + Long(rest)) / 6));
  for (int i = 0; i < kHalvings; ++i) sum *= sum + 2;
  return sum;
}

}  // namespace

Long exp(Long x) {
  const double rough = static_cast<double>(x);
  if (!(std::abs(rough) < 750)) return std::exp(rough);  // 0, infinite or NaN
  const int power = static_cast<int>(std::round(rough / static_cast<double>(long_log2())));
  return ldexp(1 + near_zero(x - power * long_log2()), power);
}

// The three others take one Newton step from the result in doubles.
Long log1p(Long x) {
  if (!(x > -0.5 && x < 1)) return log(1 + x);
  if (abs(x) < 1e-100) return x;  // which the halvings might push among the subnormal numbers
  const Long rough = std::log1p(static_cast<double>(x)), back = near_zero(rough);
  return rough + static_cast<double>(x - back) / static_cast<double>(1 + back);
}

Long log(Long x) {
  if (!(x > 0 && isfinite(x))) return std::log(static_cast<double>(x));
  int power;
  if (std::frexp(static_cast<double>(x), &power) < 0.75) --power;
  return power * long_log2() + log1p(ldexp(x, -power) - 1);
}

Long sqrt(Long x) {
  const Long rough = std::sqrt(static_cast<double>(x));
  return rough > 0 && isfinite(rough) ? rough + (x - rough * rough) / (2 * rough) : rough;
}

}  // namespace nonstat::core::extended
#endif
