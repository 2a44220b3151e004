#include "special/kv.hpp"

#include "runtime/numbers.hpp"
#include "special/integral_form.hpp"

namespace nonstat::core {
namespace {

// From here the first term that Debye's expansion omits, of order hypot(v, x)^-3, is below
// rounding.
constexpr double kDebyeFrom = 1e6;

// DLMF 10.41.4, in powers of 1 / hypot(v, x).
double debye_log_kv(Long v, Long x) {
  const Long larger = std::max(v, x), t = std::min(v, x) / larger, root = extended::sqrt(1 + t * t);
  const Long r = larger * root, s = (v / r) * (v / r);
  // asinh(v / x), in forms that neither cancel nor overflow.
  const Long eta = v < x ? extended::log1p(t + t * t / (1 + root))
                         : extended::log(1 + root) + (extended::log(v) - extended::log(x));
  const Long series = (-(3 - 5 * s) / 24 + (81 - (462 - 385 * s) * s) / 1152 / r) / r;
  return static_cast<double>(v * eta - r + extended::log(kPi / 2 / r) / 2 +
                             extended::log1p(series));
}

}  // namespace

// DLMF 10.32.9: K = (1/2) integral of exp(v y - x cosh y).
double careful_log_kv(double v, double x) {
  v = extended::abs(v);
  if (!(v < kInf && x >= 0)) return kNaN;
  if (x == 0) return kInf;
  if (extended::isinf(x)) return -kInf;
  if (std::max(v, x) > kDebyeFrom) return debye_log_kv(v, x);
  const double cutoff = kLog2 - extended::log(x);
  // asinh(v / x), or its asymptote where the quotient might overflow.
  const double mode = v < 1e100 * x ? std::asinh(v / x) : cutoff + extended::log(v);
  const Peak peak = integrate_softplus_terms({v, -kInf, cutoff}, {kInf, 0, -cutoff}, mode);
  return assemble(peak, v, [&](auto y) {
    const auto root = extended::exp(y / 2);  // e^y alone may overflow
    return v * y - (x * root * root + x / root / root) / 2 - kLog2;
  });
}

std::pair<double, double> grad_log_kv_at_ends(double v, double x) {
  if (!(extended::abs(v) < kInf && (x == 0 || x == kInf))) return {kNaN, kNaN};
  if (x == kInf) return {0, -1};
  return {v == 0 ? 0 : std::copysign(kInf, v), -kInf};
}

}  // namespace nonstat::core
