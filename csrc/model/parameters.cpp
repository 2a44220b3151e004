#include "model/parameters.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <locale>
#include <sstream>
#include <stdexcept>

#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

// Numbers print as %g does, whatever the program's locale.
template <class... Parts>
[[noreturn]] void refuse(Parts... parts) {
  std::ostringstream message;
  message.imbue(std::locale::classic());
  (message << ... << parts);
  throw std::invalid_argument(message.str());
}

void check_number(const char* name, double value) {
  if (std::isnan(value)) refuse(name, " must be a number, not NaN");
}

double numerator(const char* name, std::optional<double> value, const char* df_name, double df) {
  if (is_numerator(value, df)) return value.value_or(df - 2);
  if (df == kInf)
    refuse(name, " has no meaning at infinite ", df_name, "; leave it out, or make it inf");
  if (value) checked_positive(name, *value);
  refuse(df_name, " must exceed 2 unless ", name, " is given, but it is ", df, ": the default ",
         name, " = ", df_name, " - 2 makes the variance 1, and here there is no variance");
}

}  // namespace

Parameters checked_parameters(double N, double df_epoch, double df_ensemble,
                              std::optional<double> m, std::optional<double> M) {
  return {checked_shape("N", N), checked_shape("df_epoch", df_epoch),
          checked_shape("df_ensemble", df_ensemble), numerator("m", m, "df_epoch", df_epoch),
          numerator("M", M, "df_ensemble", df_ensemble)};
}

Parameters conventional_parameters(double N, double df_epoch, double df_ensemble) {
  const auto student = [](double df) { return df > 2 ? std::nullopt : std::optional(df); };
  return checked_parameters(N, df_epoch, df_ensemble, student(df_epoch), student(df_ensemble));
}

double log_numerator_ratio(double df, double m) {
  if (df == kInf) return 0;
  return std::isnormal(m / df) ? std::log(m / df) : std::log(m) - std::log(df);
}

double Parameters::log_sigma() const {
  return log_numerator_ratio(df_epoch, m) + log_numerator_ratio(df_ensemble, M);
}

double checked_shape(const char* name, double value) {
  if (is_shape(value)) return value;
  check_number(name, value);
  refuse(name, " must be positive, from ", kMinShape, " to ", kMaxShape, " or infinite, not ",
         value);
}

double checked_positive(const char* name, double value) {
  if (is_positive(value)) return value;
  check_number(name, value);
  refuse(name, " must be positive and finite, not ", value);
}

double checked_finite(const char* name, double value) {
  if (std::isfinite(value)) return value;
  check_number(name, value);
  refuse(name, " must be finite, not ", value);
}

double checked_dim(double dim, double least) {
  if (dim >= least && dim <= kMaxDim) return dim;
  check_number("dim", dim);
  refuse("dim must be from ", least, " to 1,000,000, not ", std::setprecision(15), dim);
}

void refuse_negative_intensity() {
  refuse(
      "with dim the values are intensities, but some are negative; convert decibels to powers, "
      "drop codes for missing data, or leave dim out for signed values");
}

double least_N(const std::vector<double>& eigenvalues) {
  const double count = static_cast<double>(eigenvalues.size());
  const double zeros = static_cast<double>(std::count(eigenvalues.begin(), eigenvalues.end(), 0.0));
  return count * std::max(kMinWeight, kMinShape / (count - zeros)) * (1 + 4 * kEps);
}

void check_spectrum(double N, const std::vector<double>& eigenvalues) {
  if (eigenvalues.empty()) return;
  if (eigenvalues.size() > kMaxEigenvalues) {
    refuse(
        "at most 100,000 eigenvalues are supported; pass evenly spaced quantiles of the spectrum");
  }
  double smallest = kInf, largest = 0, positive = 0;
  for (const double value : eigenvalues) {
    if (!(value >= 0 && value < kInf)) refuse("eigenvalues must be finite and not negative");
    if (value == 0) continue;
    smallest = std::min(smallest, value);
    largest = std::max(largest, value);
    ++positive;
  }
  if (positive == 0) refuse("at least one eigenvalue must be positive");
  if (smallest / largest < kMinEigenvalueRatio) {
    refuse("positive eigenvalues may span at most a factor 1e100; set the smallest to zero");
  }
  const double count = static_cast<double>(eigenvalues.size());
  if (N * (positive / count) < kMinShape) {
    refuse("N times the share of positive eigenvalues must be at least 0.001");
  }
  if (smallest == largest || N == kInf) return;  // Q is a gamma variable, or constant

  if (N > kMaxShapeWithMemory) refuse("with a spectrum, N must be at most 1e9, or infinite");
  constexpr double kSlack = 1e-9;  // lets N = count * kMinWeight pass, however it was rounded
  if (N / count < kMinWeight * (1 - kSlack)) {
    refuse("N must be at least 1e-4 times the number of eigenvalues; pass a shorter spectrum");
  }
}

}  // namespace nonstat::core
