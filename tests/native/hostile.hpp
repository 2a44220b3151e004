// Zero, negative, subnormal, huge and NaN numbers for the hostile tests, and their common checks.
#pragma once

#include <nonstat/nonstat.h>

#include <cfloat>
#include <iterator>
#include <random>
#include <vector>

#include "check.h"

inline constexpr double kInf = INFINITY;

inline std::mt19937_64 source;
inline int refused = 0;

// The standard's distributions differ between libraries; its engine does not.
inline double uniform() { return static_cast<double>(source() >> 11) * 0x1p-53; }
inline bool chance(double p) { return uniform() < p; }
inline double between(double low, double high) {
  return exp(log(low) + (log(high) - log(low)) * uniform());
}

inline double hostile() {
  static constexpr double kEdges[] = {
      0,     -0.0, -1,   DBL_TRUE_MIN, 1e-310,  DBL_MIN,  1e-30,    1e-3,
      0.5,   1,    2,    2 + 1e-15,    1e6,     1e15,     1e100,    1e154,
      1e300, NAN,  kInf, -kInf,        DBL_MAX, -DBL_MAX, 1 - 1e-16};
  if (chance(0.7)) return kEdges[source() % std::size(kEdges)];
  const double size = between(1e-300, 1e300);
  return chance(0.8) ? size : -size;
}

inline double mostly(double low, double high) {
  return chance(0.3) ? hostile() : between(low, high);
}
inline bool positive(double value) { return value > 0 && value < kInf; }
inline bool shape(double value) { return value == kInf || (value >= 1e-3 && value <= 1e100); }

static inline void check_creation(nonstat_status status, const void* handle, bool valid) {
  CHECK(status == (valid ? NONSTAT_OK : NONSTAT_INVALID_ARGUMENT));
  CHECK((handle != nullptr) == valid);
  CHECK((*nonstat_last_error() == 0) == valid);
  refused += !valid;
}

inline bool possible(nonstat_function function, double x, double value) {
  if (isnan(x)) return isnan(value);
  switch (function) {
    case NONSTAT_PDF:
      return value >= 0;
    case NONSTAT_CDF:
    case NONSTAT_SF:
      return value >= 0 && value <= 1;
    case NONSTAT_LOGCDF:
    case NONSTAT_LOGSF:
      return value <= 0;
    case NONSTAT_PPF:
    case NONSTAT_ISF:
      return isnan(value) == (x < 0 || x > 1);
    case NONSTAT_LOGPDF:
      return !isnan(value);
    default:
      return isnan(value) == (x < 0);
  }
}

// A valid model, whose parameters are mostly ordinary.
struct RandomModel {
  RandomModel() {
    for (handle = nullptr; !handle;) {
      N = chance(0.2) ? kInf : mostly(0.3, 100);
      for (int i : {0, 1}) {
        df[i] = chance(0.4) ? kInf : mostly(0.5, 100);
        m[i] = df[i] < kInf ? mostly(0.1, 10) : kInf;
      }
      spectrum.resize(chance(0.04) ? 2 : 0);
      for (double& value : spectrum) value = mostly(0.1, 10);
      const bool tied = df[0] > 2 && chance(0.5);
      if (tied) m[0] = df[0] - 2;
      nonstat_model_create(N, df[0], df[1], tied ? nullptr : &m[0], &m[1], spectrum.data(),
                           spectrum.size(), &handle);
    }
  }
  RandomModel(const RandomModel&) = delete;
  ~RandomModel() {
    nonstat_model_destroy(handle);
    if (failures == failures_before) return;
    printf("  with N %.17g, df %.17g and %.17g, m %.17g and %.17g", N, df[0], df[1], m[0], m[1]);
    for (const double value : spectrum) printf(", eigenvalue %.17g", value);
    printf("\n");
  }

  double N, df[2], m[2];
  std::vector<double> spectrum;
  nonstat_model* handle;
  const int failures_before = failures;
};

// On the heap, where an overrun is seen. So large a share of the entries is hostile.
inline std::vector<double> numbers(std::size_t n, double share, double low, double high) {
  std::vector<double> x(n);
  for (double& value : x) value = chance(share) ? hostile() : between(low, high);
  return x;
}

inline const double* or_null(const std::vector<double>& x) {
  return x.empty() ? nullptr : x.data();
}
inline bool finite_number(double value) { return isfinite(value); }

// Whether the latest call gave results. It must refuse exactly what is not valid.
static inline bool answered(bool valid, int line) {
  const nonstat_status status = nonstat_last_status();
  check(valid ? status == NONSTAT_OK || status == NONSTAT_INACCURATE
              : status == NONSTAT_INVALID_ARGUMENT,
        status ? nonstat_last_error() : "it was not refused", line);
  refused += !valid;
  return status == NONSTAT_OK;
}
#define ANSWERED(valid) answered(valid, __LINE__)
