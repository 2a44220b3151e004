// The C interface with owning handles and exceptions; needs C++17. See nonstat.h for the domains.
#pragma once

#if __cplusplus < 201703L && !defined(_MSVC_LANG)
#error "nonstat.hpp needs C++17; link nonstat::nonstat in CMake, or pass -std=c++17"
#endif

#include "fits.hpp"
#include "laws.hpp"

namespace nonstat {

inline double log_kv(double v, double x) { return detail::checked(nonstat_log_kv(v, x)); }

// The derivatives in v and in x.
inline std::pair<double, double> grad_log_kv(double v, double x) {
  std::pair<double, double> gradient;
  detail::check(nonstat_grad_log_kv(v, x, &gradient.first, &gradient.second));
  return gradient;
}

inline double log_hyperu(double a, double b, double x) {
  return detail::checked(nonstat_log_hyperu(a, b, x));
}
inline double log_hyperu(double a, double b, double x, double* sign) {
  return detail::checked(nonstat_signed_log_hyperu(a, b, x, sign));
}

inline double log_hyp2f1(double a, double b, double c, double x) {
  return detail::checked(nonstat_log_hyp2f1(a, b, c, x));
}
inline double log_hyp2f1(double a, double b, double c, double x, double* sign) {
  return detail::checked(nonstat_signed_log_hyp2f1(a, b, c, x, sign));
}

inline double log_hyp1f1(double a, double b, double x, double* sign = nullptr) {
  return detail::checked(nonstat_log_hyp1f1(a, b, x, sign));
}

}  // namespace nonstat
