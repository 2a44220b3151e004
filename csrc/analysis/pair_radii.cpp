#include "analysis/pair_radii.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

// A spread of 1e-10 in an epoch is the rounding of a constant, and a residual of 1e-9 that of a
// proportional pair.
constexpr double kLeastVariance = 1e-20, kLeastResidual = 1e-18;
// The factors of so many steps share one logarithm. Each is below the epoch's length, so their
// product cannot overflow.
constexpr std::size_t kFactors = 32;

// One epoch of some series, as [step][series]. Inner loops run over the series, and vectorise.
class Epoch {
 public:
  explicit Epoch(EpochShape shape)
      : steps_(shape.steps), series_(shape.series), values_(steps_ * series_), sums_(series_) {}

  const double* row(std::size_t step) const { return &values_[step * series_]; }

  void load_centred(const double* rows, std::size_t shift) {
    std::fill(sums_.begin(), sums_.end(), 0.0);
    for (std::size_t step = 0; step < steps_; ++step, rows += series_) {
      double* const own = &values_[step * series_];
      std::rotate_copy(rows, rows + series_ - shift, rows + series_, own);
      for (std::size_t k = 0; k < series_; ++k) sums_[k] += own[k];
    }
    for (double& sum : sums_) sum /= static_cast<double>(steps_);
    for (std::size_t step = 0; step < steps_; ++step) {
      for (std::size_t k = 0; k < series_; ++k) values_[step * series_ + k] -= sums_[k];
    }
  }

  void mean_products(const Epoch& other, std::vector<double>& means) const {
    means.assign(series_, 0.0);
    for (std::size_t step = 0; step < steps_; ++step) {
      for (std::size_t k = 0; k < series_; ++k) means[k] += row(step)[k] * other.row(step)[k];
    }
    for (double& mean : means) mean /= static_cast<double>(steps_);
  }

  void subtract(const Epoch& other, const std::vector<double>& slopes) {
    for (std::size_t step = 0; step < steps_; ++step) {
      for (std::size_t k = 0; k < series_; ++k)
        values_[step * series_ + k] -= slopes[k] * other.row(step)[k];
    }
  }

 private:
  std::size_t steps_, series_;
  std::vector<double> values_, sums_;
};

}  // namespace

void mean_log_radii(const double* x, const double* y, EpochShape shape, std::size_t shift,
                    double* out) {
  const auto [epochs, steps, series] = shape;
  Epoch first(shape), second(shape);
  std::vector<double> xx, yy, slopes, rest, products;
  for (std::size_t epoch = 0; epoch < epochs; ++epoch, out += series) {
    first.load_centred(x + epoch * steps * series, 0);
    second.load_centred(y + epoch * steps * series, shift % series);
    first.mean_products(first, xx);
    second.mean_products(second, yy);
    first.mean_products(second, slopes);
    for (std::size_t k = 0; k < series; ++k) slopes[k] /= xx[k];
    second.subtract(first, slopes);
    second.mean_products(second, rest);
    for (std::size_t k = 0; k < series; ++k) {
      const bool usable =
          std::min(xx[k], yy[k]) > kLeastVariance && rest[k] > kLeastResidual * yy[k];
      out[k] = usable ? 0 : kNaN;
      xx[k] = 0.25 / xx[k];
      rest[k] = 0.25 / rest[k];
    }
    for (std::size_t start = 0; start < steps; start += kFactors) {
      products.assign(series, 1.0);
      for (std::size_t step = start; step < std::min(start + kFactors, steps); ++step) {
        const double *const a = first.row(step), *const b = second.row(step);
        for (std::size_t k = 0; k < series; ++k)
          products[k] *= 1 + a[k] * a[k] * xx[k] + b[k] * b[k] * rest[k];
      }
      for (std::size_t k = 0; k < series; ++k)
        out[k] += std::log(products[k]) / static_cast<double>(steps);
    }
  }
}

}  // namespace nonstat::core
