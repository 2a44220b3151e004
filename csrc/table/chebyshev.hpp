#pragma once

#include <cmath>

namespace nonstat::core {

// Interpolation at the kSize zeros of a Chebyshev polynomial on [-1, 1].
template <int kSize>
struct Chebyshev {
  double node[kSize];  // ascending

  static const Chebyshev& get() {
    static const Chebyshev basis;
    return basis;
  }

  // Coefficients of T_0, T_1, ... The middle value is set aside so that it adds no rounding.
  void to_series(const double* values, double* series) const {
    const double middle = values[kSize / 2];
    double sum[kSize] = {};
    for (int i = 0; i < kSize; ++i) {
      for (int k = 0; k < kSize; ++k) sum[k] += cosine_[i][k] * (values[i] - middle);
    }
    for (int k = 0; k < kSize; ++k) series[k] = sum[k];
    series[0] += middle;
  }

  // Coefficients of 1, x, x^2, ...
  void to_powers(const double* values, double* powers) const {
    double series[kSize], sum[kSize] = {};
    to_series(values, series);
    for (int k = kSize - 1; k >= 0; --k) {
      for (int j = 0; j < kSize; ++j) sum[j] += series[k] * power_[k][j];
    }
    for (int j = 0; j < kSize; ++j) powers[j] = sum[j];
  }

  // The coefficient of x^j in T_k.
  double power(int k, int j) const { return power_[k][j]; }

 private:
  Chebyshev() {
    const long double pi = std::acos(-1.0L);
    for (int i = 0; i < kSize; ++i) {
      const long double angle = pi * (kSize - i - 0.5L) / kSize;
      node[i] = static_cast<double>(std::cos(angle));
      for (int k = 0; k < kSize; ++k) {
        cosine_[i][k] = static_cast<double>(std::cos(k * angle) * (k == 0 ? 1 : 2) / kSize);
      }
    }
    power_[0][0] = power_[1][1] = 1;
    for (int k = 2; k < kSize; ++k) {
      for (int j = 0; j <= k; ++j) {
        power_[k][j] = (j > 0 ? 2 * power_[k - 1][j - 1] : 0) - power_[k - 2][j];
      }
    }
  }

  double cosine_[kSize][kSize];
  double power_[kSize][kSize] = {};  // T_k as powers
};

}  // namespace nonstat::core
