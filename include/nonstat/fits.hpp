// Fits and summaries. A part of nonstat.hpp.
#pragma once

#include <array>
#include <string>

#include "laws.hpp"

namespace nonstat {

using Estimate = nonstat_estimate;

using Limits = std::optional<std::array<double, 2>>;  // the lower and the upper

// What is left empty is fitted or chosen; see nonstat_fit_options.
struct FitOptions {
  std::optional<double> N, df_epoch, df_ensemble, loc, scale, resolution;
  bool fit_loc = false;
  std::vector<double> spectrum;
  std::size_t block = 0;
  const double* weights = nullptr;
  bool weight_each = false;
  std::optional<double> dim{};
  bool fit_dim = false;
  Limits clipped{}, truncated{};
  std::optional<double> step{};
};

namespace detail {

inline const double* ends_of(const Limits& limits) { return limits ? limits->data() : nullptr; }

// The result points into the options.
inline nonstat_fit_options plain(const FitOptions& options) {
  const auto held = [](const std::optional<double>& value) {  // in C, 0 would leave it free
    if (value == 0.0) throw Error(NONSTAT_INVALID_ARGUMENT, "an option must be positive, not 0");
    return value.value_or(0);
  };
  return {sizeof(nonstat_fit_options),
          held(options.N),
          held(options.df_epoch),
          held(options.df_ensemble),
          held(options.scale),
          if_given(options.loc),
          options.fit_loc,
          options.spectrum.data(),
          options.spectrum.size(),
          options.block,
          held(options.resolution),
          options.weights,
          options.weight_each,
          held(options.dim),
          options.fit_dim,
          ends_of(options.clipped),
          ends_of(options.truncated),
          held(options.step)};
}

}  // namespace detail

enum class Parameter {
  N = NONSTAT_N,
  df_epoch = NONSTAT_DF_EPOCH,
  df_ensemble = NONSTAT_DF_ENSEMBLE,
  scale = NONSTAT_SCALE,
  loc = NONSTAT_LOC,
  dim = NONSTAT_DIM
};

// Made by fit() and Summary::fit(). Its fields are those of nonstat_estimate.
class Fit : public Estimate {
 public:
  explicit Fit(std::shared_ptr<nonstat_fit> handle)
      : Estimate(detail::sized<Estimate>()), handle_(std::move(handle)) {
    detail::check(nonstat_fit_estimate(handle_.get(), this));
  }

  Model model() const {
    return {std::in_place, detail::make(nonstat_model_destroy, nonstat_fit_model, handle_.get())};
  }
  Distribution marginal() const {
    return Distribution(
        detail::make(nonstat_distribution_destroy, nonstat_fit_marginal, handle_.get()));
  }
  Distribution radial() const {
    return Distribution(
        detail::make(nonstat_distribution_destroy, nonstat_fit_radial, handle_.get()));
  }

  double standard_error(Parameter parameter) const {
    return detail::checked(nonstat_fit_standard_error(handle_.get(), static_cast<int>(parameter)));
  }
  std::pair<double, double> interval(Parameter parameter, double level = 0.95) const {
    std::pair<double, double> ends;
    detail::check(nonstat_fit_interval(handle_.get(), static_cast<int>(parameter), level,
                                       &ends.first, &ends.second));
    return ends;
  }

 private:
  std::shared_ptr<nonstat_fit> handle_;
};

// The pooled values of a table.
inline Fit fit(const double* values, std::size_t rows, std::size_t columns,
               const std::string& family, const FitOptions& options = {}) {
  const nonstat_fit_options plain = detail::plain(options);
  return Fit(detail::make(nonstat_fit_destroy, nonstat_fit_create, values, rows, columns,
                          family.c_str(), &plain));
}

inline Fit fit(const std::vector<double>& series, const std::string& family,
               const FitOptions& options = {}) {
  return fit(series.data(), series.size(), 1, family, options);
}

inline Fit fit_histogram(const std::vector<double>& counts, const std::vector<double>& edges,
                         const std::string& family, const FitOptions& options = {}) {
  if (edges.size() != counts.size() + 1)
    throw Error(NONSTAT_INVALID_ARGUMENT, "edges must have one more entry than counts");
  const nonstat_fit_options plain = detail::plain(options);
  return Fit(detail::make(nonstat_fit_destroy, nonstat_fit_histogram, counts.data(), edges.data(),
                          counts.size(), family.c_str(), &plain));
}

// Each column of a table alone. A column that cannot be fitted throws nothing: read its `status`.
inline std::vector<Estimate> fit_many(const double* values, std::size_t rows, std::size_t columns,
                                      const std::string& family, const FitOptions& options = {},
                                      const double* loc = nullptr, const double* scale = nullptr) {
  const nonstat_fit_options plain = detail::plain(options);
  std::vector<Estimate> estimates(columns, detail::sized<Estimate>());
  detail::check(nonstat_fit_many(values, rows, columns, static_cast<std::ptrdiff_t>(columns), 1,
                                 family.c_str(), &plain, loc, scale, estimates.data()));
  return estimates;
}

// A copy holds the same values, and changes on its own.
class Summary {
 public:
  explicit Summary(double loc = 0) : Summary(nonstat_summary_create, loc) {}
  static Summary of_intensities(double dim) { return {nonstat_intensity_summary_create, dim}; }
  Summary(const Summary& other) : Summary(other.create_, other.argument_) {
    set_recording(other.clipped_, other.truncated_, other.step_);
    *this += other;
  }
  Summary& operator=(Summary other) {
    create_ = other.create_, argument_ = other.argument_;
    clipped_ = other.clipped_;
    truncated_ = other.truncated_;
    step_ = other.step_;
    handle_.swap(other.handle_);
    return *this;
  }

  // Before any values; see FitOptions.
  void set_recording(const Limits& clipped, const Limits& truncated = {}, double step = 0) {
    detail::check(nonstat_summary_set_recording(handle_.get(), detail::ends_of(clipped),
                                                detail::ends_of(truncated), step));
    clipped_ = clipped;
    truncated_ = truncated;
    step_ = step;
  }

  void update(const double* values, std::size_t rows, std::size_t columns = 1) {
    detail::check(nonstat_summary_update(handle_.get(), values, rows, columns));
  }
  void update(const double* values, std::size_t rows, std::size_t columns, const double* weights,
              bool weight_each = false) {
    detail::check(nonstat_summary_update_weighted(handle_.get(), values, rows, columns, weights,
                                                  weight_each));
  }
  Summary& operator+=(const Summary& later) {
    detail::check(nonstat_summary_append(handle_.get(), later.handle_.get()));
    return *this;
  }
  double count() const { return detail::checked(nonstat_summary_count(handle_.get())); }

  Fit fit(const std::string& family, const FitOptions& options = {}) const {
    const nonstat_fit_options plain = detail::plain(options);
    return Fit(detail::make(nonstat_fit_destroy, nonstat_summary_fit, handle_.get(), family.c_str(),
                            &plain));
  }

 private:
  using Create = nonstat_status (*)(double, nonstat_summary**);
  Summary(Create create, double argument)
      : create_(create),
        argument_(argument),
        handle_(detail::make(nonstat_summary_destroy, create, argument)) {}

  Create create_;
  double argument_;
  Limits clipped_, truncated_;
  double step_ = 0;
  std::shared_ptr<nonstat_summary> handle_;
};

}  // namespace nonstat
