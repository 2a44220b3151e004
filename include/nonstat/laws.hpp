// Models and their laws, and errors. A part of nonstat.hpp.
#pragma once

#include <nonstat/nonstat.h>

#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <random>
#include <stdexcept>
#include <utility>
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

// Owns what create(arguments..., &handle) makes.
template <class Handle, class Create, class... Arguments>
std::shared_ptr<Handle> make(void (*destroy)(Handle*), Create create, Arguments... arguments) {
  Handle* made = nullptr;
  check(create(arguments..., &made));
  return {made, destroy};
}

template <class Struct>
Struct sized() {
  Struct value{};
  value.size = sizeof value;
  return value;
}

inline const double* if_given(const std::optional<double>& value) {
  return value ? &*value : nullptr;
}

template <class Engine>
double uniform(void* engine) {
  return std::generate_canonical<double, 53>(*static_cast<Engine*>(engine));
}

}  // namespace detail

using Likelihood = nonstat_likelihood;

// Function::logpdf, Function::cdf and the others that nonstat.h lists.
#define NONSTAT_ENUMERATOR(constant, name, code) name = constant,
enum class Function { NONSTAT_FUNCTIONS(NONSTAT_ENUMERATOR) };
#undef NONSTAT_ENUMERATOR

// Copies share their tables. It may outlive its model.
class Distribution {
 public:
  double evaluate(Function function, double x) const {
    return detail::checked(nonstat_evaluate_scalar(get(), static_cast<int>(function), x));
  }

  void evaluate(Function function, const double* x, std::size_t n, double* out) const {
    detail::check(nonstat_evaluate(get(), static_cast<int>(function), x, n, out));
  }

  // With a loc and a scale for each point; a null one is the marginal's own.
  void evaluate(Function function, const double* x, const double* loc, const double* scale,
                std::size_t n, double* out) const {
    detail::check(nonstat_evaluate_each(get(), static_cast<int>(function), x, loc, scale, n, out));
  }

  double moment(int order) const { return detail::checked(nonstat_moment(get(), order)); }
  double mean() const { return moment(1); }
  double variance() const { return detail::checked(nonstat_variance(get())); }
  double standard_deviation() const { return detail::checked(nonstat_standard_deviation(get())); }
  double value_at_risk(double level) const {
    return detail::checked(nonstat_value_at_risk(get(), level));
  }
  double expected_shortfall(double level) const {
    return detail::checked(nonstat_expected_shortfall(get(), level));
  }

  Likelihood loglik(const double* x, std::size_t n) const {
    return loglik(x, nullptr, nullptr, nullptr, n);
  }
  Likelihood loglik(const double* x, const double* loc, const double* scale, const double* weights,
                    std::size_t n, double* d_loc = nullptr, double* d_scale = nullptr) const {
    auto result = detail::sized<Likelihood>();
    detail::check(nonstat_loglik_each(get(), x, loc, scale, weights, n, &result, d_loc, d_scale));
    return result;
  }

  // The engine is one like std::mt19937_64.
  template <class Engine>
  void sample(Engine& engine, std::size_t n, double* out) const {
    detail::check(nonstat_sample(get(), detail::uniform<Engine>, &engine, n, out));
  }

 private:
  friend class Model;
  friend class Fit;
  explicit Distribution(std::shared_ptr<nonstat_distribution> handle)
      : handle_(std::move(handle)) {}
  const nonstat_distribution* get() const { return handle_.get(); }

  std::shared_ptr<nonstat_distribution> handle_;
};

using Values = nonstat_values;

// A table of marginals whose parameters are arrays, which must outlive it. Set the fields that you
// want; each function fills rows * columns values.
struct Marginals : nonstat_marginals {
  Marginals(std::size_t row_count, std::size_t column_count)
      : nonstat_marginals(detail::sized<nonstat_marginals>()) {
    rows = row_count, columns = column_count;
  }

  void evaluate(Function function, Values x, double* out) const {
    detail::check(nonstat_marginals_evaluate(this, static_cast<int>(function), x, out));
  }
  void value_at_risk(double level, double* out) const {
    detail::check(nonstat_marginals_value_at_risk(this, level, out));
  }
  void expected_shortfall(double level, double* out) const {
    detail::check(nonstat_marginals_expected_shortfall(this, level, out));
  }
  void moment(int order, double* out) const {
    detail::check(nonstat_marginals_moment(this, order, out));
  }
  void variance(double* out) const { detail::check(nonstat_marginals_variance(this, out)); }
  template <class Engine>
  void sample(Engine& engine, double* out) const {
    detail::check(nonstat_marginals_sample(this, detail::uniform<Engine>, &engine, out));
  }
};

enum class JointFunction {
  logpdf = NONSTAT_JOINT_LOGPDF,
  pdf = NONSTAT_JOINT_PDF,
  mahalanobis = NONSTAT_JOINT_MAHALANOBIS,
  grad_logpdf = NONSTAT_JOINT_GRAD_LOGPDF
};

class Joint {
 public:
  void evaluate(JointFunction function, const double* rows, std::size_t n, double* out) const {
    detail::check(nonstat_joint_evaluate(handle_.get(), static_cast<int>(function), rows, n, out));
  }

  template <class Engine>
  void sample(Engine& engine, std::size_t n, double* rows) const {
    detail::check(nonstat_joint_sample(handle_.get(), detail::uniform<Engine>, &engine, n, rows));
  }

 private:
  friend class Model;
  explicit Joint(std::shared_ptr<nonstat_joint> handle) : handle_(std::move(handle)) {}

  std::shared_ptr<nonstat_joint> handle_;
};

class Model {
 public:
  // m and M default to df - 2; an empty spectrum means D = 1.
  explicit Model(double N, double df_epoch = std::numeric_limits<double>::infinity(),
                 double df_ensemble = std::numeric_limits<double>::infinity(),
                 std::optional<double> m = std::nullopt, std::optional<double> M = std::nullopt,
                 const std::vector<double>& spectrum = {})
      : handle_(detail::make(nonstat_model_destroy, nonstat_model_create, N, df_epoch, df_ensemble,
                             detail::if_given(m), detail::if_given(M), spectrum.data(),
                             spectrum.size())) {}

  Distribution marginal(double loc = 0, double scale = 1) const {
    return Distribution(detail::make(nonstat_distribution_destroy, nonstat_marginal_create,
                                     handle_.get(), loc, scale));
  }

  Distribution radial(double dim, double scale = 1) const {
    return Distribution(detail::make(nonstat_distribution_destroy, nonstat_intensity_create,
                                     handle_.get(), dim, scale));
  }

  Joint joint(std::size_t K, const double* cholesky, const double* mean = nullptr) const {
    return Joint(detail::make(nonstat_joint_destroy, nonstat_joint_create, handle_.get(), K,
                              cholesky, mean));
  }

 private:
  friend class Fit;
  Model(std::in_place_t, std::shared_ptr<nonstat_model> handle) : handle_(std::move(handle)) {}

  std::shared_ptr<nonstat_model> handle_;
};

inline double logpdf(double x, double N, double df_epoch = std::numeric_limits<double>::infinity(),
                     double df_ensemble = std::numeric_limits<double>::infinity(), double loc = 0,
                     double scale = 1, std::optional<double> m = std::nullopt,
                     std::optional<double> M = std::nullopt) {
  return detail::checked(nonstat_logpdf(x, N, df_epoch, df_ensemble, loc, scale,
                                        detail::if_given(m), detail::if_given(M)));
}

}  // namespace nonstat
