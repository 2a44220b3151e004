#include "laws/moments.hpp"

#include <stdexcept>
#include <string>

#include "model/parameters.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

int checked_order(int order) {
  if (order >= 0 && order <= kMaxOrder) return order;
  throw std::invalid_argument("order must be a whole number from 0 to 300, not " +
                              std::to_string(order));
}

double least_df(const Mixture& mixture) { return 2 * mixture.h; }

// mean(Y^j) over the eigenvalues, for j up to k.
std::vector<Unbounded> traces(const std::vector<double>& eigenvalues, int k) {
  std::vector<Unbounded> result(k + 1, 1);
  if (eigenvalues.empty()) return result;
  const double largest = *std::max_element(eigenvalues.begin(), eigenvalues.end());
  std::vector<long double> sums(k + 1);
  for (const double value : eigenvalues) {
    constexpr long double kNegligible = 1e-30;  // beside the 1 that the largest adds
    const long double ratio = static_cast<long double>(value) / largest;
    long double power = 1;
    for (int j = 0; j <= k && power > kNegligible; ++j, power *= ratio) sums[j] += power;
  }
  Unbounded unit = 1;
  for (int j = 0; j <= k; ++j, unit = unit * largest) {
    result[j] = unit * (sums[j] / eigenvalues.size());
  }
  return result;
}

// E[Q^j] for j up to k, from the cumulants (j - 1)! (2/N)^(j - 1) mean(Y^j).
std::vector<Unbounded> fluctuation_moments(const Fluctuation& law, int k) {
  const long double step = 2.0L / law.N();
  std::vector<Unbounded> moments{1};
  if (law.eigenvalues().empty()) {  // the sums below have a closed form
    for (int j = 0; j < k; ++j) moments.push_back(moments.back() * (1 + j * step));
    return moments;
  }
  const std::vector<Unbounded> trace = traces(law.eigenvalues(), k);
  for (int order = 1; order <= k; ++order) {
    Unbounded total = 0, factor = 1;
    for (int j = 1; j <= order; ++j) {
      total = total + factor * trace[j] * moments[order - j];
      factor = factor * ((order - j) * step);
    }
    moments.push_back(total);
  }
  return moments;
}

// E[q^j] for j up to k, all of which must exist.
std::vector<Unbounded> radial_moments(const Mixture& mixture, double dim, int k) {
  std::vector<Unbounded> moments = fluctuation_moments(*mixture.fluctuation, k);
  Unbounded factor = 1;
  for (int j = 1; j <= k; ++j) {
    factor = factor * (dim + 2 * (j - 1));
    for (const AlgebraicFactor& each : {mixture.epoch, mixture.ensemble}) {
      if (each.df < kInf) factor = factor * (Unbounded(each.m) / (each.df - 2 * j));
    }
    moments[j] = moments[j] * factor;
  }
  return moments;
}

// var q / E[q]^2, for df above 4. Each factor of q adds its own, so nothing cancels.
long double relative_variance(const Mixture& mixture, double dim) {
  const std::vector<Unbounded> trace = traces(mixture.fluctuation->eigenvalues(), 2);
  const double spread = (trace[2] / (trace[1] * trace[1])).narrowed();
  long double total = 2.0L / dim;
  for (const long double own : {2.0L * spread / mixture.fluctuation->N(),
                                2.0L / (mixture.epoch.df - 4), 2.0L / (mixture.ensemble.df - 4)}) {
    total += own * (1 + total);
  }
  return total;
}

// By Breiman's lemma: the heavier factor's tail, times that moment of all the others.
double log_tail_constant(const Mixture& mixture) {
  const double h = mixture.h, k = mixture.k;
  if (h == kInf) return kNaN;
  const double own = h * (mixture.log_sigma + std::log(h)) - log_gamma(h + 1) - kLog2;
  // At equal df the other factor's moment diverges, and is cut off at x^2.
  const double other = k == h ? h * std::log(h) - log_gamma(h) + kLog2 : log_gamma_moment(k, -h);
  return own + other + mixture.fluctuation->log_moment(h) + log_gamma_moment(0.5, h);
}

}  // namespace

double radial_statistic(const MixtureInDim& mixture, Statistic statistic, int order) {
  const double df = least_df(mixture), dim = 2 * mixture.d;
  if (statistic == Statistic::tail_constant) {
    throw std::invalid_argument("the constant of the tail is that of a marginal");
  }
  if (statistic == Statistic::moment) {
    if (df <= 2 * checked_order(order)) return kInf;
    return radial_moments(mixture, dim, order).back().narrowed();
  }
  if (df <= 4) return df > 2 ? kInf : kNaN;
  const Unbounded mean = radial_moments(mixture, dim, 1).back();
  const Unbounded variance = mean * mean * relative_variance(mixture, dim);
  return (statistic == Statistic::variance ? variance : variance.root()).narrowed();
}

Unbounded mean_variance(const Mixture& mixture) {
  const double df = least_df(mixture);
  if (df <= 2) return df > 1 ? kInf : kNaN;
  return radial_moments(mixture, 1, 1).back();
}

AmplitudeStatistic::AmplitudeStatistic(const Mixture& mixture, Statistic statistic, int order)
    : statistic_(statistic), order_(checked_order(order)), df_(least_df(mixture)) {
  if (statistic == Statistic::tail_constant) {
    constant_ = log_tail_constant(mixture);
  } else if (statistic != Statistic::moment) {
    const Unbounded variance = mean_variance(mixture);
    terms_ = {statistic == Statistic::variance ? variance : variance.root()};
  } else if (order >= df_) {
    const bool undefined = order > 1 && (order % 2 || (order <= 4 && df_ <= order / 2));
    constant_ = undefined ? kNaN : kInf;
  } else {
    terms_ = radial_moments(mixture, 1, order / 2);
    Unbounded binomial = 1;
    for (int i = 2; i <= order; i += 2) {
      binomial = binomial * ((order - i + 2) * (order - i + 1)) / (i * (i - 1));
      terms_[i / 2] = terms_[i / 2] * binomial;
    }
  }
}

double AmplitudeStatistic::operator()(double loc, double scale) const {
  if (statistic_ == Statistic::tail_constant) return std::exp(constant_ + df_ * std::log(scale));
  if (terms_.empty()) return constant_;
  if (statistic_ == Statistic::deviation) return (terms_[0] * scale).narrowed();
  const Unbounded scale_squared = Unbounded(scale) * scale;
  if (statistic_ == Statistic::variance) return (terms_[0] * scale_squared).narrowed();
  const Unbounded loc_squared = Unbounded(loc) * loc;
  Unbounded total = 0, power = 1;  // Horner's rule in loc^2; no term is negative
  for (const Unbounded& term : terms_) {
    total = total * loc_squared + term * power;
    power = power * scale_squared;
  }
  return (order_ % 2 ? total * loc : total).narrowed();
}

}  // namespace nonstat::core
