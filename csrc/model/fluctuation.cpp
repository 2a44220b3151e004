#include "model/fluctuation.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "model/parameters.hpp"
#include "model/spectrum.hpp"
#include "quadrature/gauss_kronrod.hpp"
#include "quadrature/log_integral.hpp"
#include "runtime/numbers.hpp"
#include "special/gamma.hpp"

namespace nonstat::core {

Fluctuation::Fluctuation(double N, std::vector<double> eigenvalues)
    : N_(checked_shape("N", N)), eigenvalues_(eigenvalues), shape_(N / 2) {
  check_spectrum(N, eigenvalues);
  if (eigenvalues.empty()) return;
  std::sort(eigenvalues.begin(), eigenvalues.end(), std::greater<>());
  const double largest = eigenvalues.front(), count = static_cast<double>(eigenvalues.size());
  while (eigenvalues.back() == 0) eigenvalues.pop_back();

  long double total = 0;
  for (const double value : eigenvalues) total += value / largest;
  log_mean_ = std::log(largest) + std::log(static_cast<double>(total / count));
  shape_ *= eigenvalues.size() / count;
  if (eigenvalues.back() == largest || std::isinf(N)) return;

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
  // singularity that makes its upper tail. The factors keep the tolerance above that noise.
  tolerance_ = std::max({2e-13, 4e-15 * std::sqrt(shape_), 2e-15 / weight_});
  log_density_ = std::make_unique<Curve>([this](double y) { return invert_laplace(y); },
                                         Tolerance{tolerance_, 1}, 1 / std::sqrt(1 + shape_));
}

// At e^-40 of the smallest scale the next term is 4e-18 of the first.
double Fluctuation::pure_power_below() const { return std::log(smallest_) - 40; }

double Fluctuation::log_moment(double s) const {
  if (!log_density_ || shape_ + s <= 0) return log_gamma_moment(shape_, s);
  const auto integrand = [&](const double* y, std::size_t n, double* out) {
    (*log_density_)(y, n, out);
    for (std::size_t i = 0; i < n; ++i) out[i] += s * y[i];
  };
  // Below the smallest scale the density is a pure power, whose integral may be very long.
  const double edge = pure_power_below();
  const double below = invert_laplace(edge) + s * edge - std::log(shape_ + s);
  // The quadrature cannot be as exact as the curve that it reads.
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

// The density far out at either end, if y lies there.
std::optional<Derivatives> Fluctuation::asymptote(double y, double ratio) const {
  const double x = std::exp(y), pole = ratio * x / largest_;
  // The leading power is off by a factor of at most 1 + x / smallest_, here below rounding.
  constexpr double kPurePower = 1e-17;
  if (x < kPurePower * smallest_) {
    const double shape = ratio * shape_, moved = y + std::log(ratio),
                 scales = ratio * weight_ * log_scales_;
    const double first = shape * (moved + 1 - digamma(shape)) - scales;
    return {{shape * moved - log_gamma(shape) - scales, first,
             first + shape * (1 - shape * trigamma(shape))}};
  }
  // Beside the exponent, terms of order shape * log(pole) are here below the tolerance.
  constexpr double kPureExponential = 1e25;
  if (pole > kPureExponential) return {{-pole, -pole, -pole}};
  return std::nullopt;
}

Factors Fluctuation::factors(const std::vector<double>& b) const {
  return {b.data(), counts_.data(), singles_, b.size(), weight_};
}

// The density of Q at x = e^y is the Bromwich integral of e^(s x) prod (1 + scale s)^-weight.
// With s = saddle + zeta / x it is the integrand's value at the saddle, times an integral of
// e^zeta prod (1 + b zeta)^-weight. On a hyperbola through the saddle that leans left by pi/8,
// every factor's remainder decays, so that there is next to no cancellation.
Contour Fluctuation::lay_contour(double y) const {
  const double x = std::exp(y), pole = x / largest_;
  // The saddle solves weight * sum(b) = 1, where b = 1 / (gap * x + distance) and `distance` is
  // that to the nearest singularity. 1 / sum(b) is concave in it, so Newton rises to the root.
  std::vector<double> b(gaps_.size());
  double distance = weight_, squares = 0;
  constexpr int kMaxIterations = 200;  // a cap; a contour that misses the saddle is still valid
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    double sum = 0;
    squares = 0;
    for (std::size_t i = 0; i < b.size(); ++i) {
      b[i] = 1 / (gaps_[i] * x + distance);
      sum += counts_[i] * b[i];
      squares += counts_[i] * b[i] * b[i];
    }
    // The slope of the log integrand at zeta = 0. It must be small on the scale of the peak.
    const double excess = weight_ * sum - 1;
    if (excess < 1e-3 * std::min(1.0, std::sqrt(weight_ * squares))) break;
    distance += excess * sum / squares;
  }

  const double saddle = distance - pole;  // times x
  // Near s = 0 the factors are near 1, and need log1p; near the pole 1 + scale s would cancel.
  const bool central = std::abs(saddle) < pole / 2;
  long double logs = 0;
  for (std::size_t i = 0; i < b.size(); ++i) {
    logs += counts_[i] *
            (central ? std::log1p(scales_[i] * saddle / x) : std::log(scales_[i] / (b[i] * x)));
  }

  // The Gaussian near the saddle has this width; further out e^zeta takes over, more slowly.
  const double width = 1 / std::sqrt(weight_ * squares), radius = std::min(distance, 2 * width);
  // There Re zeta = -sin(pi/8) (110 + 14 width): past -42, where e^zeta is 6e-19, and 14 widths
  // along the contour, where the Gaussian is e^-98.
  const double end = std::acosh(1 + (110 + 14 * width) / radius);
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
    kernels<ContourKernels>().bromwich(factors(b), radius, probes, 2, tail, nullptr);
    if (std::abs(tail[0]) + std::abs(tail[1]) < kNothing * std::min(1.0, weight_)) break;
  }
  // The phase is a difference of terms of size sqrt(shape), whose rounding limits the goal.
  const double goal = std::max(2e-14, 1e-15 * std::sqrt(shape_)) * std::min(1.0, 100 * weight_);
  const double at_saddle = static_cast<double>(saddle - weight_ * logs);
  return {std::move(b), std::move(edges), radius, at_saddle, {goal, kAnalyticWidth}, {}};
}

double Fluctuation::invert_laplace(double y) const {
  if (const auto far = asymptote(y, 1)) return far->value;
  const Contour contour = lay_contour(y);
  const auto integrand = [&](const double* u, std::size_t n, double* out) {
    kernels<ContourKernels>().bromwich(factors(contour.b), contour.radius, u, n, out, nullptr);
  };
  const Integral integral =
      gauss_kronrod(integrand, contour.edges.data(), contour.edges.size(), contour.goal);
  return contour.at_saddle + checked_log(integral, 10 * tolerance_) - std::log(kPi);
}

// In the variable s / N the exponent is proportional to N. So one contour serves nearby N, with no
// new pass over the eigenvalues; and the derivatives in log N are the exponent's mean and variance
// under the integrand.
Derivatives Fluctuation::log_density_derivatives(double y, double ratio, Contour& contour) const {
  if (const auto far = asymptote(y, ratio)) return *far;
  if (contour.edges.empty()) contour = lay_contour(y);
  struct Share {
    double centre, half, moments[2];
  };
  std::vector<Share> shares;
  const auto apply = [&](const KronrodRule& rule, double centre, double half) {
    auto panel = std::find_if(contour.panels.begin(), contour.panels.end(),
                              [&](const auto& p) { return p.centre == centre; });
    if (panel == contour.panels.end()) {
      panel = contour.panels.insert(panel, {centre, {}});
      double u[KronrodRule::kSize];
      for (std::size_t i = 0; i < rule.kSize; ++i) u[i] = centre + half * rule.node[i];
      kernels<ContourKernels>().bromwich(factors(contour.b), contour.radius, u, rule.kSize, u,
                                         &panel->nodes);
    }
    // A half replaces the panel that it was cut from.
    const auto contains = [&](const Share& s) { return std::abs(centre - s.centre) < s.half; };
    shares.erase(std::remove_if(shares.begin(), shares.end(), contains), shares.end());
    return kernels<ContourKernels>().sum_contour(
        panel->nodes, rule, ratio, shares.emplace_back(Share{centre, half, {}}).moments);
  };
  const Goal goal{ratio * contour.goal.relative, contour.goal.analytic_width};
  const Integral integral = adapt_panels(apply, contour.edges.data(), contour.edges.size(), goal);
  double mean = 0, square = 0;
  for (const Share& share : shares) {
    mean += share.half * share.moments[0] / integral.value;
    square += share.half * share.moments[1] / integral.value;
  }
  const double at_saddle = ratio * contour.at_saddle;
  return {at_saddle + checked_log(integral, 10 * ratio * tolerance_) + std::log(ratio / kPi),
          1 + at_saddle + mean, at_saddle + mean + (square - mean * mean)};
}

}  // namespace nonstat::core
