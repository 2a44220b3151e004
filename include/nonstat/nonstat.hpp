// The C interface with owning handles and exceptions; needs C++17. See nonstat.h for the domains.
#pragma once

#include <nonstat/nonstat.h>

#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <stdexcept>
#include <vector>

namespace nonstat {

class Error : public std::runtime_error {
 public:
  Error(nonstat_status status, const char* text) : std::runtime_error(text), status_(status) {}
  nonstat_status status() const noexcept { return status_; }

 private:
  nonstat_status status_;
};

namespace detail {

inline void check(nonstat_status status) {
  if (status != NONSTAT_OK) throw Error(status, nonstat_last_error());
}

inline double checked(double value) {
  check(nonstat_last_status());
  return value;
}

}  // namespace detail

// Function::logpdf, Function::cdf and the others that nonstat.h lists.
#define NONSTAT_ENUMERATOR(constant, name, code) name = constant,
enum class Function { NONSTAT_FUNCTIONS(NONSTAT_ENUMERATOR) };
#undef NONSTAT_ENUMERATOR

// Copies share their tables. It may outlive its model.
class Distribution {
 public:
  double evaluate(Function function, double x) const {
    return detail::checked(nonstat_evaluate_scalar(handle_.get(), static_cast<int>(function), x));
  }

  void evaluate(Function function, const double* x, std::size_t n, double* out) const {
    detail::check(nonstat_evaluate(handle_.get(), static_cast<int>(function), x, n, out));
  }

 private:
  friend class Model;
  explicit Distribution(nonstat_distribution* handle)
      : handle_(handle, nonstat_distribution_destroy) {}

  std::shared_ptr<nonstat_distribution> handle_;
};

class Model {
 public:
  // m and M default to df - 2; an empty spectrum means D = 1.
  explicit Model(double N, double df_epoch = std::numeric_limits<double>::infinity(),
                 double df_ensemble = std::numeric_limits<double>::infinity(),
                 std::optional<double> m = std::nullopt, std::optional<double> M = std::nullopt,
                 const std::vector<double>& spectrum = {}) {
    nonstat_model* made = nullptr;
    detail::check(nonstat_model_create(N, df_epoch, df_ensemble, m ? &*m : nullptr,
                                       M ? &*M : nullptr, spectrum.data(), spectrum.size(), &made));
    handle_.reset(made, nonstat_model_destroy);
  }

  Distribution marginal(double loc = 0, double scale = 1) const {
    nonstat_distribution* made = nullptr;
    detail::check(nonstat_marginal_create(handle_.get(), loc, scale, &made));
    return Distribution(made);
  }

  Distribution radial(int dim) const {
    nonstat_distribution* made = nullptr;
    detail::check(nonstat_radial_create(handle_.get(), dim, &made));
    return Distribution(made);
  }

 private:
  std::shared_ptr<nonstat_model> handle_;
};

inline double log_kv(double v, double x) { return detail::checked(nonstat_log_kv(v, x)); }

inline double log_hyperu(double a, double b, double x) {
  return detail::checked(nonstat_log_hyperu(a, b, x));
}

inline double log_hyp2f1(double a, double b, double c, double x) {
  return detail::checked(nonstat_log_hyp2f1(a, b, c, x));
}

inline double log_hyp1f1(double a, double b, double x, double* sign = nullptr) {
  return detail::checked(nonstat_log_hyp1f1(a, b, x, sign));
}

}  // namespace nonstat
