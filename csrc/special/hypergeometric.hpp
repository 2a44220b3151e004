// Logarithms of the Macdonald, Tricomi, Gauss and Kummer functions.
//
// Each gives NaN outside its domain and throws AccuracyError if it cannot reach its tolerance.
#pragma once

namespace nonstat::core {

// Parameters (not x) beyond this size are outside the domain of U and 2F1.
inline constexpr double kMaxSpecialParameter = 1e6;

// Any real v; x >= 0.
double log_kv(double v, double x);

// a > 0, any real b; x >= 0.
double log_hyperu(double a, double b, double x);

// c > a > 0 or c > b > 0; x < 1.
double log_hyp2f1(double a, double b, double c, double x);

struct SignedLog {
  double log_abs, sign;
};

// |a| <= 1e4, b > 0, |x| <= 1e5.
SignedLog log_hyp1f1(double a, double b, double x);

}  // namespace nonstat::core
