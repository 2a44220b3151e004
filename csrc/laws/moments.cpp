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

// mean(Y^j) over the eigenvalues, for j up to k; empty without memory.
std::vector<Unbounded> traces(const std::vector<double>& eigenvalues, int k) {
  if (eigenvalues.empty()) return {};
  std::vector<Unbounded> result(k + 1, 1);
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
void fluctuation_moments(double N, const std::vector<Unbounded>& trace, int k,
                         std::vector<Unbounded>& moments) {
  const long double step = 2.0L / N;
  moments.assign(1, 1);
  if (trace.empty()) {  // the sums below have a closed form
    for (int j = 0; j < k; ++j) moments.push_back(moments.back() * (1 + j * step));
    return;
  }
  for (int order = 1; order <= k; ++order) {
    Unbounded total = 0, factor = 1;
    for (int j = 1; j <= order; ++j) {
      total = total + factor * trace[j] * moments[order - j];
      factor = factor * ((order - j) * step);
    }
    moments.push_back(total);
  }
}

// E[q^j] for j up to k, all of which must exist.
void radial_moments(const Parameters& p, const std::vector<Unbounded>& trace, double dim, int k,
                    std::vector<Unbounded>& moments) {
  fluctuation_moments(p.N, trace, k, moments);
  Unbounded factor = 1;
  for (int j = 1; j <= k; ++j) {
    factor = factor * (dim + 2 * (j - 1));
    for (const auto& [df, m] : {std::pair(p.df_epoch, p.m), std::pair(p.df_ensemble, p.M)}) {
      if (df < kInf) factor = factor * (Unbounded(m) / (df - 2 * j));
    }
    moments[j] = moments[j] * factor;
  }
}

// As SciPy's t has it, at a df that leaves no variance.
double missing_variance(double df) { return df > 1 ? kInf : kNaN; }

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

Unbounded mean_variance(const Mixture& mixture) {
  const double df = 2 * mixture.h;
  if (df <= 2) return missing_variance(df);
  std::vector<Unbounded> moments;
  radial_moments(mixture.parameters(), traces(mixture.fluctuation->eigenvalues(), 1), 1, 1,
                 moments);
  return moments.back();
}

PreparedStatistic::PreparedStatistic(Statistic statistic, int order,
                                     const std::vector<double>& eigenvalues)
    : statistic_(statistic),
      order_(checked_order(order)),
      eigenvalues_(eigenvalues),
      traces_(traces(eigenvalues, std::max(2, order))) {}

// var q / E[q]^2, for df above 4. Each factor of q adds its own, so nothing cancels.
double PreparedStatistic::relative_variance() const {
  const Parameters& p = parameters_;
  const double spread = traces_.empty() ? 1 : (traces_[2] / (traces_[1] * traces_[1])).narrowed();
  double total = 2 / *dim_;
  for (const double own : {2 * spread / p.N, 2 / (p.df_epoch - 4), 2 / (p.df_ensemble - 4)})
    total += own * (1 + total);
  return total;
}

void PreparedStatistic::set_intensity() {
  if (statistic_ == Statistic::tail_constant)
    throw std::invalid_argument("the constant of the tail is that of a marginal");
  const bool spread = statistic_ != Statistic::moment;
  constant_ = spread && df_ <= 2 ? kNaN : kInf;
  if (df_ <= (spread ? 4 : 2 * order_)) return;
  radial_moments(parameters_, traces_, *dim_, spread ? 1 : order_, terms_);
  Unbounded value = terms_.back();
  if (spread) value = value * value * relative_variance();
  terms_ = {statistic_ == Statistic::deviation ? value.root() : value};
}

void PreparedStatistic::set(const Parameters& p, std::optional<double> dim) {
  if (p == parameters_ && dim == dim_) return;
  check_spectrum(p.N, eigenvalues_);
  const int order = order_;
  parameters_ = p, dim_ = dim, df_ = std::min(p.df_epoch, p.df_ensemble);
  terms_.clear();
  if (dim) {
    set_intensity();
  } else if (statistic_ == Statistic::tail_constant) {
    constant_ = log_tail_constant(Mixture(p, eigenvalues_));
  } else if (statistic_ != Statistic::moment) {
    constant_ = missing_variance(df_);
    if (df_ <= 2) return;
    radial_moments(p, traces_, 1, 1, terms_);
    terms_[0] = statistic_ == Statistic::variance ? terms_[1] : terms_[1].root();
  } else if (order >= df_) {
    const bool undefined = order > 1 && (order % 2 || (order <= 4 && df_ <= order / 2));
    constant_ = undefined ? kNaN : kInf;
  } else {
    radial_moments(p, traces_, 1, order / 2, terms_);
    Unbounded binomial = 1;
    for (int i = 2; i <= order; i += 2) {
      binomial = binomial * ((order - i + 2) * (order - i + 1)) / (i * (i - 1));
      terms_[i / 2] = terms_[i / 2] * binomial;
    }
  }
}

double PreparedStatistic::operator()(double loc, double scale) const {
  if (statistic_ == Statistic::tail_constant) return std::exp(constant_ + df_ * std::log(scale));
  if (terms_.empty()) return constant_;
  if (statistic_ == Statistic::deviation) return (terms_[0] * scale).narrowed();
  const Unbounded scale_squared = Unbounded(scale) * scale;
  if (statistic_ == Statistic::variance) return (terms_[0] * scale_squared).narrowed();
  if (dim_) {
    Unbounded moment = terms_[0];
    for (int i = 0; i < order_; ++i) moment = moment * scale;
    return moment.narrowed();
  }
  const Unbounded loc_squared = Unbounded(loc) * loc;
  Unbounded total = 0, power = 1;  // Horner's rule in loc^2; no term is negative
  for (const Unbounded& term : terms_) {
    total = total * loc_squared + term * power;
    power = power * scale_squared;
  }
  return (order_ % 2 ? total * loc : total).narrowed();
}

}  // namespace nonstat::core
