#include "model/fluctuation.hpp"

#include <algorithm>
#include <cmath>

#include "model/parameters.hpp"
#include "quadrature/gauss_kronrod.hpp"
#include "quadrature/log_integral.hpp"
#include "runtime/numbers.hpp"
#include "special/gamma.hpp"

namespace nonstat::core {

// The saddle solves weight * sum(b) = 1, where b = 1 / (gap * pole + distance) and `distance` is
// that to the nearest singularity. 1 / sum(b) is concave in it, so Newton rises to the root.
Contour::Contour(const Spectrum& spectrum, double N, double y)
    : weight(N / 2 / static_cast<double>(spectrum.eigenvalues.size())),
      spectrum_(spectrum),
      b_(spectrum.gaps.size()) {
  const std::vector<double>& gaps = spectrum.gaps;
  const std::vector<double>& counts = spectrum.counts;
  const double pole = pole_at(spectrum, N, y);
  double distance = weight, squares = 0;
  constexpr int kMaxIterations = 200;  // a cap; a contour that misses the saddle is still valid
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    double sum = 0;
    squares = 0;
    for (std::size_t i = 0; i < b_.size(); ++i) {
      b_[i] = 1 / (gaps[i] * pole + distance);
      sum += counts[i] * b_[i];
      squares += counts[i] * b_[i] * b_[i];
    }
    // The slope of the log integrand at zeta = 0. It must be small on the scale of the peak.
    const double excess = weight * sum - 1;
    if (excess < 1e-3 * std::min(1.0, std::sqrt(weight * squares))) break;
    distance += excess * sum / squares;
  }

  const double saddle = distance - pole;  // times x
  // Near s = 0 the factors are near 1, and need log1p; near the pole 1 + scale s would cancel.
  const bool central = std::abs(saddle) < pole / 2;
  Long logs = 0;
  for (std::size_t i = 0; i < b_.size(); ++i) {
    const double term_pole = pole * (1 + gaps[i]);
    logs += counts[i] * (central ? std::log1p(saddle / term_pole) : -std::log(b_[i] * term_pole));
  }
  at_saddle = static_cast<double>(saddle - weight * logs);
  width = 1 / std::sqrt(weight * squares);
  radius = std::min(distance, 2 * width);
}

void Contour::integrand(const double* u, std::size_t n, double* out, ContourNodes* parts) const {
  const Factors factors{b_.data(), spectrum_.counts.data(), spectrum_.singles, b_.size(), weight};
  kernels<ContourKernels>().bromwich(factors, radius, u, n, out, parts);
}

// Rounding in the inversion grows with the sharpness of the law, and with the weakness of the
// singularity that makes its upper tail. The factors keep the tolerance above that noise.
double inversion_tolerance(const Spectrum& spectrum, double N) {
  const double weight = N / 2 / static_cast<double>(spectrum.eigenvalues.size());
  return std::max({2e-13, 4e-15 * std::sqrt(N / 2 * spectrum.positive_share), 2e-15 / weight});
}

Fluctuation::Fluctuation(double N, const std::vector<double>& eigenvalues)
    : N_(checked_shape("N", N)), shape_(N / 2) {
  if (eigenvalues.empty()) return;
  check_spectrum(N, eigenvalues);
  spectrum_ = Spectrum::of(eigenvalues);
  shape_ *= spectrum_->positive_share;
  if (spectrum_->is_gamma() || std::isinf(N)) return;
  log_density_ = std::make_unique<Curve>([this](double y) { return invert_laplace(y); },
                                         Tolerance{inversion_tolerance(*spectrum_, N), 1},
                                         1 / std::sqrt(1 + shape_));
}

const std::vector<double>& Fluctuation::eigenvalues() const {
  static const std::vector<double> none;
  return spectrum_ ? spectrum_->eigenvalues : none;
}

double Fluctuation::log_moment(double s) const {
  if (!log_density_ || shape_ + s <= 0) return log_gamma_moment(shape_, s);
  const auto integrand = [&](const double* y, std::size_t n, double* out) {
    (*log_density_)(y, n, out);
    for (std::size_t i = 0; i < n; ++i) out[i] += s * y[i];
  };
  // Below the smallest scale the density is a pure power, whose integral may be very long.
  const double edge = pure_power_below(*spectrum_, N_);
  const double below = invert_laplace(edge) + s * edge - std::log(shape_ + s);
  // The quadrature cannot be as exact as the curve that it reads.
  const double above = log_integral(integrand, {edge, 0, 1 / std::sqrt(1 + shape_), true, 1},
                                    10 * log_density_->tolerance().relative);
  return above + softplus(below - above);
}

double Fluctuation::log_laplace(double x) const {
  if (std::isinf(shape_) || x == kInf) return -std::exp(x);
  if (!log_density_) return -shape_ * softplus(x - std::log(shape_));
  const double largest_scale = 2 * spectrum_->largest / N_;
  Long sum = 0;
  for (std::size_t i = 0; i < spectrum_->gaps.size(); ++i) {
    sum += spectrum_->counts[i] * softplus(x + std::log(largest_scale / (1 + spectrum_->gaps[i])));
  }
  return -N_ / 2 * static_cast<double>(sum / static_cast<double>(eigenvalues().size()));
}

double Fluctuation::invert_laplace(double y) const {
  if (const double pole = pole_at(*spectrum_, N_, y); pole > kPureExponential) return -pole;
  const double inside = std::max(y, pure_power_below(*spectrum_, N_));
  const Contour contour(*spectrum_, N_, inside);
  const auto integrand = [&](const double* u, std::size_t n, double* out) {
    contour.integrand(u, n, out, nullptr);
  };
  // There Re zeta = -sin(pi/8) (110 + 14 width): past -42, where e^zeta is 6e-19, and 14 widths
  // along the contour, where the Gaussian is e^-98.
  const double end = std::acosh(1 + (110 + 14 * contour.width) / contour.radius);
  // In u. The first panels are narrow enough for the integrand to count as analytic round them.
  constexpr double kPanelWidth = 1.5, kAnalyticWidth = 2;
  const std::size_t panels = 1 + static_cast<std::size_t>(end / kPanelWidth);
  std::vector<double> edges;
  for (std::size_t i = 0; i <= panels; ++i) edges.push_back(end * i / panels);
  // Many small eigenvalues can cancel e^zeta over a long stretch: go on until nothing is left.
  // The integrand oscillates, so one probe could fall on a zero; and a small weight makes the
  // integral as small as itself, which both the end and the goal allow for.
  constexpr std::size_t kMaxEdges = 20;  // a cap; each edge is e times as far along the contour
  constexpr double kNothing = 1e-15;     // a twentieth of the goal
  for (double tail[2]; edges.size() < kMaxEdges; edges.push_back(edges.back() + 1)) {
    const double probes[2] = {edges.back(), edges.back() - 0.01};
    integrand(probes, 2, tail);
    if (std::abs(tail[0]) + std::abs(tail[1]) < kNothing * std::min(1.0, contour.weight)) break;
  }
  // The phase is a difference of terms of size sqrt(shape), whose rounding limits the goal.
  const double goal =
      std::max(2e-14, 1e-15 * std::sqrt(shape_)) * std::min(1.0, 100 * contour.weight);
  const Integral integral =
      gauss_kronrod(integrand, edges.data(), edges.size(), {goal, kAnalyticWidth});
  return contour.at_saddle + checked_log(integral, 10 * log_density_->tolerance().relative) -
         std::log(kPi) + shape_ * (y - inside);
}

}  // namespace nonstat::core
