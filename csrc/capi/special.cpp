// The special functions for C.
#include <string>

#include "capi/barrier.hpp"
#include "runtime/errors.hpp"
#include "special/functions.hpp"

namespace core = nonstat::core;
using core::Special;
using nonstat::capi::guarded_value;
using nonstat::capi::require;

namespace {

// One point is a block of one, so it gets the bits that it would in an array.
template <class... Doubles>
double at_point(const char* name, Special function, double* second, const Doubles&... arguments) {
  return guarded_value([&] {
    const core::Column columns[] = {{&arguments, 0}...};
    core::Failures failures;
    double value;
    core::evaluate_block(function, columns, 1, &value, second, failures);
    if (failures.outside) {
      throw std::invalid_argument(std::string("an argument of ") + name +
                                  " is outside its domain, which nonstat.h gives");
    }
    if (failures.inaccurate) {
      throw core::AccuracyError(std::string(name) + " cannot reach its tolerance at this point");
    }
    require(!failures.negative, "the function is negative here; pass a pointer for its sign");
    return value;
  });
}

template <class... Doubles>
double with_sign(const char* name, Special plain, Special with, double* sign,
                 const Doubles&... arguments) {
  if (sign) *sign = core::kNaN;
  return at_point(name, sign ? with : plain, sign, arguments...);
}

}  // namespace

double nonstat_log_kv(double v, double x) {
  return at_point("log_kv", Special::log_kv, nullptr, v, x);
}

nonstat_status nonstat_grad_log_kv(double v, double x, double* d_v, double* d_x) {
  if (!d_v || !d_x) {
    return nonstat::capi::guarded([] { require(false, "d_v or d_x is null; pass two addresses"); });
  }
  *d_v = at_point("grad_log_kv", Special::grad_log_kv, d_x, v, x);
  if (nonstat_last_status() != NONSTAT_OK) *d_x = core::kNaN;
  return nonstat_last_status();
}

double nonstat_log_hyperu(double a, double b, double x) {
  return nonstat_signed_log_hyperu(a, b, x, nullptr);
}

double nonstat_signed_log_hyperu(double a, double b, double x, double* sign) {
  return with_sign("log_hyperu", Special::log_hyperu, Special::signed_log_hyperu, sign, a, b, x);
}

double nonstat_log_hyp2f1(double a, double b, double c, double x) {
  return nonstat_signed_log_hyp2f1(a, b, c, x, nullptr);
}

double nonstat_signed_log_hyp2f1(double a, double b, double c, double x, double* sign) {
  return with_sign("log_hyp2f1", Special::log_hyp2f1, Special::signed_log_hyp2f1, sign, a, b, c, x);
}

double nonstat_log_hyp1f1(double a, double b, double x, double* sign) {
  return with_sign("log_hyp1f1", Special::log_hyp1f1, Special::signed_log_hyp1f1, sign, a, b, x);
}
