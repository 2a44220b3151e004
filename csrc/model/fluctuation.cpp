#include "model/fluctuation.hpp"

#include <numeric>
#include <string>

#include "model/spectrum.hpp"
#include "quadrature/gauss_kronrod.hpp"
#include "quadrature/log_integral.hpp"
#include "simd/kernels.hpp"
#include "special/elementary.hpp"
#include "support/numbers.hpp"

namespace nonstat::core {
namespace {

void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

}  // namespace

void check_shape(const char* name, double value) {
  if (value >= kMinShape && (value <= kMaxShape || value == kInf)) return;
  throw std::invalid_argument(std::string(name) +
                              " must be positive, from 0.001 to 1e100, or infinite");
}

Fluctuation::Fluctuation(double N, std::vector<double> eigenvalues) : shape_(N / 2) {
  check_shape("N", N);
  if (eigenvalues.empty()) return;
  require(
      eigenvalues.size() <= kMaxEigenvalues,
      "at most 100,000 eigenvalues are supported; pass evenly spaced quantiles of the spectrum");
  for (const double value : eigenvalues) {
    require(value >= 0 && value < kInf, "eigenvalues must be finite and not negative");
  }
  std::sort(eigenvalues.begin(), eigenvalues.end(), std::greater<>());
  const double largest = eigenvalues.front(), count = static_cast<double>(eigenvalues.size());
  require(largest > 0, "at least one eigenvalue must be positive");
  while (eigenvalues.back() == 0) eigenvalues.pop_back();
  require(eigenvalues.back() / largest >= 1e-100,
          "positive eigenvalues may span at most a factor 1e100; set the smallest to zero");

  long double total = 0;
  for (const double value : eigenvalues) total += value / largest;
  log_mean_ = std::log(largest) + std::log(static_cast<double>(total / count));
  shape_ *= eigenvalues.size() / count;
  require(2 * shape_ >= kMinShape,
          "N times the share of positive eigenvalues must be at least 0.001");
  if (eigenvalues.back() == largest || std::isinf(N)) return;

  require(N <= kMaxShapeWithMemory, "with a spectrum, N must be at most 1e9, or infinite");
  require(N / count >= kMinWeight * (1 - 1e-9),
          "N must be at least 1e-4 times the number of eigenvalues; pass a shorter spectrum");
  weight_ = N / (2 * count);
  largest_ = static_cast<double>(1 / (total * weight_));
  smallest_ = largest_ * (eigenvalues.back() / largest);
  Spectrum spectrum(eigenvalues);
  counts_ = std::move(spectrum.counts);
  singles_ = spectrum.singles;
  long double log_scales = 0;
  for (std::size_t i = 0; i < counts_.size(); ++i) {
    scales_.push_back(largest_ / (1 + spectrum.gaps[i]));
    gaps_.push_back(spectrum.gaps[i] / largest_);
    log_scales += counts_[i] * std::log(scales_[i]);
  }
  log_scales_ = static_cast<double>(log_scales);
  // Rounding in the inversion grows with the sharpness of the law, and with the weakness of the
  // singularity that makes its upper tail.
  tolerance_ = std::max({2e-13, 4e-15 * std::sqrt(shape_), 2e-15 / weight_});
  log_density_ = std::make_unique<Curve>([this](double y) { return invert_laplace(y); },
                                         Tolerance{tolerance_, 1}, 1 / std::sqrt(1 + shape_));
}

double Fluctuation::log_moment(double s) const {
  if (!log_density_ || shape_ + s <= 0) return log_gamma_moment(shape_, s);
  const auto integrand = [&](const double* y, std::size_t n, double* out) {
    (*log_density_)(y, n, out);
    for (std::size_t i = 0; i < n; ++i) out[i] += s * y[i];
  };
  // Below the smallest scale the density is a pure power, whose integral may be very long.
  const double edge = std::log(smallest_) - 40;
  const double below = invert_laplace(edge) + s * edge - std::log(shape_ + s);
  const double above =
      log_integral(integrand, {edge, 0, 1 / std::sqrt(1 + shape_), true, 1}, 10 * tolerance_);
  return above + softplus(below - above);
}

double Fluctuation::log_laplace(double x) const {
  if (std::isinf(shape_) || x == kInf) return -std::exp(x);
  if (scales_.empty()) return -shape_ * softplus(x - std::log(shape_));
  long double sum = 0;
  for (std::size_t i = 0; i < scales_.size(); ++i) {
    sum += counts_[i] * softplus(x + std::log(scales_[i]));
  }
  return static_cast<double>(-weight_ * sum);
}

// The density of Q at x = e^y is the Bromwich integral of e^(s x) prod (1 + scale s)^-weight.
// With s = saddle + zeta / x it is the integrand's value at the saddle, times an integral of
// e^zeta prod (1 + b zeta)^-weight. On a hyperbola through the saddle that leans left by pi/8,
// every factor's remainder decays, so that there is next to no cancellation.
double Fluctuation::invert_laplace(double y) const {
  const double x = std::exp(y), pole = x / largest_;
  if (x < 1e-17 * smallest_) return shape_ * y - log_gamma(shape_) - weight_ * log_scales_;
  if (pole > 1e25) return -pole;

  // The saddle solves weight * sum(b) = 1, where b = 1 / (gap * x + distance) and `distance` is
  // that to the nearest singularity. 1 / sum(b) is concave in it, so Newton rises to the root.
  std::vector<double> b(gaps_.size());
  double distance = weight_, squares = 0;
  for (int iteration = 0; iteration < 200; ++iteration) {
    double sum = 0;
    squares = 0;
    for (std::size_t i = 0; i < b.size(); ++i) {
      b[i] = 1 / (gaps_[i] * x + distance);
      sum += counts_[i] * b[i];
      squares += counts_[i] * b[i] * b[i];
    }
    const double excess = weight_ * sum - 1;
    if (excess < 1e-3 * std::min(1.0, std::sqrt(weight_ * squares))) break;
    distance += excess * sum / squares;
  }

  const double saddle = distance - pole;  // times x
  const bool central = std::abs(saddle) < pole / 2;
  long double logs = 0;
  for (std::size_t i = 0; i < b.size(); ++i) {
    logs += counts_[i] *
            (central ? std::log1p(scales_[i] * saddle / x) : std::log(scales_[i] / (b[i] * x)));
  }

  // The Gaussian near the saddle has this width; further out e^zeta takes over, more slowly.
  const double width = 1 / std::sqrt(weight_ * squares), radius = std::min(distance, 2 * width);
  const double end = std::acosh(1 + (110 + 14 * width) / radius);
  const std::size_t panels = 1 + static_cast<std::size_t>(end / 1.5);
  std::vector<double> edges;
  for (std::size_t i = 0; i <= panels; ++i) edges.push_back(end * i / panels);
  const Kernels& simd = kernels();
  const auto integrand = [&](const double* u, std::size_t n, double* out) {
    simd.bromwich({b.data(), counts_.data(), singles_, b.size(), weight_}, radius, u, n, out);
  };
  // Many small eigenvalues can cancel e^zeta over a long stretch: go on until nothing is left.
  for (double tail[2]; edges.size() < 20; edges.push_back(edges.back() + 1)) {
    const double probes[2] = {edges.back(), edges.back() - 0.01};
    integrand(probes, 2, tail);
    if (std::abs(tail[0]) + std::abs(tail[1]) < 1e-15 * std::min(1.0, weight_)) break;
  }
  const double goal = std::max(2e-14, 1e-15 * std::sqrt(shape_)) * std::min(1.0, 100 * weight_);
  const Integral integral = gauss_kronrod(integrand, edges.data(), edges.size(), {goal, 2});
  return static_cast<double>(saddle - weight_ * logs) + checked_log(integral, 10 * tolerance_) -
         std::log(kPi);
}

}  // namespace nonstat::core
