#include "quadrature/shared_panels.hpp"

#include "quadrature/integrands.simd.hpp"
#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {
namespace {

constexpr double kEnds[2] = {1 / SharedPanels::kReach - 1, SharedPanels::kReach - 1};
constexpr double kMaxChange = 30;  // of the log integral; beyond it the peak leaves its panels
// As in the kernels' bounded_exp: products with e^-600 are not yet subnormal, and so not slow.
constexpr double kLeastLog = -600;
// Of the log integral by shared panels with that by its own: half the tolerance of a curve.
constexpr double kAgreement = 5e-14;

SharedNodes nodes_of(const Layout& layout, const SoftplusTerm& term, double centre, double half) {
  const KronrodRule& rule = kronrod_rule();
  SharedNodes nodes;
  double u[KronrodRule::kSize];
  for (std::size_t i = 0; i < rule.kSize; ++i) u[i] = centre + half * rule.node[i];
  for (std::size_t i = 0; i < rule.kSize; i += kProbes) {
    kernels<IntegrandKernels>().probe_log_integrand(layout.log_integrand, u + i,
                                                    std::abs(centre) + half, nodes.log_value + i);
  }
  for (std::size_t i = 0; i < rule.kSize; ++i)
    nodes.value[i] = std::max(nodes.log_value[i], kLeastLog);
  kernels<ElementaryKernels>().exp(nodes.value, 1, 0, rule.kSize, nodes.value);
  const double offset = term.location - layout.y;
  if (std::isinf(term.left)) {
    kernels<ElementaryKernels>().exp(u, -1, offset, rule.kSize, nodes.pull);
  } else {
    for (double& at : u) at = offset - at;
    kernels<ElementaryKernels>().logistic(u, 1, false, rule.kSize, nodes.pull);
  }
  return nodes;
}

}  // namespace

SharedPanels::SharedPanels(const SoftplusTerm& first, const SoftplusTerm& second,
                           const std::function<double(double)>& log_integral)
    : weight_(first.left - first.right), at_centre_(log_integral(0)) {
  double changes[2];
  for (int i = 0; i < 2; ++i) {
    changes[i] = log_integral(std::log1p(kEnds[i])) - at_centre_;
    if (!(std::abs(changes[i]) < kMaxChange)) return;
  }
  choose_panels(first, second, changes);
  // The mass beyond each outer edge is monotone in delta, so the two ends vouch for all between.
  const double allowed = kAgreement * std::max(1.0, std::abs(at_centre_));
  for (int i = 0; i < 2; ++i) {
    if (!(std::abs((*this)(kEnds[i]) - at_centre_ - changes[i]) <= allowed)) panels_.clear();
  }
}

// Adapts to the integrands at both ends together, and keeps the nodes of the final panels.
void SharedPanels::choose_panels(const SoftplusTerm& first, const SoftplusTerm& second,
                                 const double* changes) {
  Layout layout = lay_out(first, second, 0);
  if (!layout.count) return;
  double &low = layout.edges[0], &high = layout.edges[layout.count - 1];
  for (const double delta : kEnds) {
    const SoftplusTerm moved{first.left, first.right, first.location + std::log1p(delta)};
    const Layout end = lay_out(moved, second, layout.y);
    if (!end.count) return;
    low = std::min(low, end.y - layout.y + end.edges[0]);
    high = std::max(high, end.y - layout.y + end.edges[end.count - 1]);
  }

  const auto apply = [&](const KronrodRule& rule, double centre, double half) {
    const SharedNodes nodes = nodes_of(layout, first, centre, half);
    double sum = 0, error = 0;
    for (int i = 0; i < 2; ++i) {
      RuleSums sums;
      kernels<IntegrandKernels>().sum_shared(&nodes, 1, rule, weight_, kEnds[i], &sums);
      sum += sums.kronrod * std::exp(-changes[i]);
      error += std::abs(sums.kronrod - sums.gauss) * std::exp(-changes[i]);
    }
    return RuleSums{sum, sum - error, sum};
  };
  goal_ = layout.goal;
  // With a margin, since each point between the ends must then meet the goal on its own.
  const Goal stricter{goal_.relative / 3, goal_.analytic_width};
  edges_.assign(layout.edges, layout.edges + layout.count);
  const Integral both = adapt_panels(apply, layout.edges, layout.count, stricter, &edges_);
  if (!both.converged || edges_.size() > kMaxSharedPanels + 1) return;

  std::sort(edges_.begin(), edges_.end());
  for (std::size_t i = 0; i + 1 < edges_.size(); ++i) {
    const double half = (edges_[i + 1] - edges_[i]) / 2;
    panels_.push_back(nodes_of(layout, first, edges_[i] + half, half));
  }
  norm_ = integrate(0).value;
}

Integral SharedPanels::integrate(double delta) const {
  RuleSums sums[kMaxSharedPanels];
  kernels<IntegrandKernels>().sum_shared(panels_.data(), panels_.size(), kronrod_rule(), weight_,
                                         delta, sums);
  double value = 0, error = 0;
  for (std::size_t i = 0; i < panels_.size(); ++i) {
    const Piece piece = assess(sums[i], edges_[i], edges_[i + 1], goal_);
    value += piece.value;
    error += piece.error;
  }
  return {value, error, error <= goal_.relative * value};
}

double SharedPanels::operator()(double delta) const {
  if (panels_.empty()) return kNaN;
  const Integral integral = integrate(delta);
  return integral.converged ? at_centre_ + std::log(integral.value / norm_) : kNaN;
}

}  // namespace nonstat::core
