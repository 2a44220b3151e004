// The density of K amplitudes together, its gradient and its draws, on rows.
#pragma once

#include <vector>

#include "joint/strips.hpp"
#include "joint/weight.hpp"

namespace nonstat::core {

enum class RowFunction { logpdf, pdf, mahalanobis, log_mahalanobis, gradient };

// Safe to share between threads. A row's result does not depend on the other rows.
class JointDensity {
 public:
  // C = root root'. Of the K x K root, stored by rows, only the lower triangle is read. Throws
  // std::invalid_argument unless that and the mean are finite, and the diagonal is positive.
  JointDensity(std::shared_ptr<const Model> model, std::size_t K, const double* root,
               const double* mean);

  std::size_t size() const { return mean_.size(); }

  // Writes one value for each row, or K for the gradient. `out` must not overlap the rows.
  template <class T>
  void evaluate(RowFunction function, const Rows<T>& rows, T* out) const;

  // For a caller who has formed q itself: replaces it by the function's value, or for the gradient
  // by the factor of -C^-1 (r - mean). NaN marks a row that needs `evaluate`.
  void from_squares(RowFunction function, double* q, std::size_t n) const;

  // A draw is mean + sqrt(q) root g / |g|: a uniform number p within (0, 1) gives q by inversion,
  // and a row g of standard normal numbers the direction. The first step writes root g into `rows`;
  // a caller with BLAS may do that itself. The second turns those rows into draws.
  void correlate(const double* g, std::size_t n, double* rows) const;
  void to_draws(const double* p, const double* g, std::size_t n, double* rows) const;

 private:
  template <class T>
  void block(RowFunction function, const Rows<T>& rows, double* strips, T* out) const;
  template <class T>
  double extreme_row(RowFunction function, const T* row, std::ptrdiff_t step, double* whitened,
                     std::size_t width) const;
  Triangle forward(const double* centre) const;
  Triangle backward() const;
  const Weight& weight() const;

  std::shared_ptr<const Model> model_;
  std::shared_ptr<const Law> law_;
  std::vector<double> root_;  // with reciprocals on the diagonal, and its transpose above that
  std::vector<double> mean_;
  double log_root_det_ = 0;
  Lazy<Weight> weight_;
};

}  // namespace nonstat::core
