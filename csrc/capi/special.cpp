// The special functions for C.
#include <cmath>
#include <string>

#include "capi/barrier.hpp"
#include "special/hyp1f1.hpp"
#include "special/hyp2f1.hpp"
#include "special/hyperu.hpp"
#include "special/kv.hpp"

namespace core = nonstat::core;
using nonstat::capi::guarded_value;
using nonstat::capi::require;

namespace {

// The core marks a point outside its domain by NaN.
template <class F, class... Doubles>
double in_domain(const char* name, F function, Doubles... arguments) {
  return guarded_value([&] {
    const double value = function(arguments...);
    if (!std::isnan(value) || (std::isnan(arguments) || ...)) return value;
    throw std::invalid_argument(std::string("an argument of ") + name +
                                " is outside its domain, which nonstat.h gives");
  });
}

}  // namespace

double nonstat_log_kv(double v, double x) { return in_domain("log_kv", core::log_kv, v, x); }

double nonstat_log_hyperu(double a, double b, double x) {
  return in_domain("log_hyperu", core::log_hyperu, a, b, x);
}

double nonstat_log_hyp2f1(double a, double b, double c, double x) {
  return in_domain("log_hyp2f1", core::log_hyp2f1, a, b, c, x);
}

double nonstat_log_hyp1f1(double a, double b, double x, double* sign) {
  if (sign) *sign = core::kNaN;
  const auto log_abs = [sign](auto... arguments) {
    const core::SignedLog result = core::log_hyp1f1(arguments...);
    require(sign || !(result.sign < 0), "1F1 is negative here; pass a pointer for its sign");
    if (sign) *sign = result.sign;
    return result.log_abs;
  };
  return in_domain("log_hyp1f1", log_abs, a, b, x);
}
