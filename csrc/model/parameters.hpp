// The domain of every parameter, and the defaults. Each check throws std::invalid_argument with a
// message for the user, and builds no string unless it does.
#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

namespace nonstat::core {

inline constexpr double kMinShape = 1e-3;   // N and both df
inline constexpr double kMaxShape = 1e100;  // unless infinite
inline constexpr double kMinDim = 0.01f,
                        kMaxDim = 1e6;  // of the law of q; the float is the smaller

// The limits of a spectrum. The last two hold where N is finite and the positive eigenvalues
// differ: the law of Q then comes from a Laplace inversion, whose rounding grows towards both.
inline constexpr std::size_t kMaxEigenvalues = 100000;
inline constexpr double kMinEigenvalueRatio = 1e-100;  // of a positive one to the largest
inline constexpr double kMaxShapeWithMemory = 1e9;
inline constexpr double kMinWeight = 1e-4;  // N / (number of eigenvalues)

// S = Q A B, with Q = chi2(N) / N, A = m / chi2(df_epoch) and B = M / chi2(df_ensemble).
// An infinite N or df makes its factor 1; m or M is then infinite too.
struct Parameters {
  double N, df_epoch, df_ensemble, m, M;

  // log(m M / (df_epoch df_ensemble)), what both factors add to the logarithm of the variance's
  // scale.
  double log_sigma() const;
  bool operator==(const Parameters& p) const {
    return N == p.N && df_epoch == p.df_epoch && df_ensemble == p.df_ensemble && m == p.m &&
           M == p.M;
  }
};

// Whether the checks below would pass, for loops that cannot afford an exception.
inline bool is_shape(double value) {
  return value >= kMinShape && (value <= kMaxShape || std::isinf(value));
}
inline bool is_dim(double value) { return value >= kMinDim && value <= kMaxDim; }
inline bool is_positive(double value) { return value > 0 && std::isfinite(value); }
inline bool is_valid_place(double loc, double scale) {
  return std::isfinite(loc) && is_positive(scale);
}
inline bool is_numerator(std::optional<double> m, double df) {
  return std::isinf(df) ? m.value_or(df) == df : m ? is_positive(*m) : df > 2;
}
inline bool are_valid(double N, double df_epoch, double df_ensemble, std::optional<double> m,
                      std::optional<double> M) {
  return is_shape(N) && is_shape(df_epoch) && is_shape(df_ensemble) && is_numerator(m, df_epoch) &&
         is_numerator(M, df_ensemble);
}

// m and M default to df - 2, which makes the variance 1.
Parameters checked_parameters(double N, double df_epoch, double df_ensemble,
                              std::optional<double> m = std::nullopt,
                              std::optional<double> M = std::nullopt);

// What fits report: that default for a df above 2, and else Student's m = df.
Parameters conventional_parameters(double N, double df_epoch, double df_ensemble);

// log(m / df), one factor's part of Parameters::log_sigma; 0 at an infinite df.
double log_numerator_ratio(double df, double m);

// These return their value.
// N or a df: from kMinShape to kMaxShape, or infinite.
double checked_shape(const char* name, double value);
// A scale, m or M: positive and finite.
double checked_positive(const char* name, double value);
// A loc.
double checked_finite(const char* name, double value);
// From `least` to kMaxDim. The generator exists from -1.
double checked_dim(double dim, double least = kMinDim);
[[noreturn]] void refuse_negative_intensity();

// An N from which on a valid spectrum meets its lower limits, rounding allowed for.
double least_N(const std::vector<double>& eigenvalues);
// For a valid N, and eigenvalues in any order. An empty spectrum means D = 1.
void check_spectrum(double N, const std::vector<double>& eigenvalues);

}  // namespace nonstat::core
