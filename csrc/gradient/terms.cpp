#include "gradient/terms.hpp"

#include <algorithm>

#include "laws/model.hpp"
#include "runtime/compiler.hpp"
#include "runtime/numbers.hpp"
#include "table/octave_table.hpp"

namespace nonstat::core {

ChainRule::ChainRule(const PointParameters& p)
    : power_(p.dim ? 1 : 2), units_(p.generator ? p.dim.value_or(1) / 2 : 1) {
  const double shapes[] = {p.N, p.df_epoch, p.df_ensemble};
  const std::optional<double> numerators[] = {{}, p.m, p.M};
  for (std::size_t i = 0; i < 3; ++i) {
    const std::size_t own = slot::N + i, numerator = slot::m + i - 1;
    const double inverse = 1 / shapes[i];
    of_own_[own] = -2 * inverse * inverse, own_bend_[own] = -2 * of_own_[own] * inverse;
    if (i == 0 || inverse == 0) continue;
    // u falls by log(m / df)
    const double other = 1 / numerators[i].value_or(shapes[i] - 2);
    if (numerators[i]) {
      of_u_[own] = inverse, u_bend_[own] = -inverse * inverse;
      of_u_[numerator] = -other, u_bend_[numerator] = other * other;
    } else {
      of_u_[own] = -2 * inverse * other, u_bend_[own] = -of_u_[own] * (inverse + other);
    }
  }
  of_u_[slot::loc] = of_u_[slot::scale] = u_bend_[slot::loc] = -power_,
  u_bend_[slot::scale] = power_;
}

void ChainRule::term(const double* jet, double difference, double scale, double densities,
                     std::size_t size, Term& term) const {
  const auto one = [&](Entry entry) {
    if (!moves(entry)) return std::isnan(jet[0]) ? kNaN : 0;
    if (difference == 0 && entry.count(slot::loc)) return 0.0;
    if (entry.b != kValue && !std::isfinite(jet[0])) return kNaN;
    double value = base(entry, [jet](int row) { return jet[row]; }, densities);
    for (const std::size_t own : {entry.a, entry.b}) {
      if (slot::kPlace >> own & 1) value /= own == slot::loc ? difference : scale;
    }
    return value;
  };
  NONSTAT_UNROLL(8)
  for (std::size_t entry = 0; entry < kFirstOrder; ++entry) term[entry] = one({kValue, entry});
  for (std::size_t entry = kFirstOrder; entry < size; ++entry) term[entry] = one(kEntries[entry]);
}

void SingleTerms::set(const PointParameters& given) {
  const Parameters p = given.shapes();
  check_spectrum(p.N, eigenvalues_);
  if (!generator_ || given.dim != standard_.dim)
    generator_.emplace((form_ = Form(given.dim, given.generator)).d, eigenvalues_);
  standard_ = given, standard_.loc = 0, standard_.scale = 1;
  generator_->set({{2 / p.N, 2 / p.df_epoch, 2 / p.df_ensemble},
                   {p.N < kInf, p.df_epoch < kInf, p.df_ensemble < kInf},
                   size_ > kFirstOrder ? 2 : 1});
  rule_.emplace(given);
  central_.reset();
  log_sigma_ = generator_->log_mean() + p.log_sigma();
}

// That of the log density at scale 1.
Jet SingleTerms::standard_jet(double u) {
  Jet jet;
  if (!(u < kInf)) {
    jet.fill(kNaN);
    jet[0] = -u;
    return jet;
  }
  JetRows one(1, rows());
  generator_->evaluate({u, 0, 1}, one, 0);
  jet = one.get(0);
  const bool own_law = u == -kInf && !standard_.generator &&
                       (form_.slope || (jet[0] > kNearPoleValue && jet[0] < kInf));
  jet[0] = own_law ? recent_variable(standard_, eigenvalues_).evaluate(Function::logpdf, 0)
                   : jet[0] + form_.offset(u, log_sigma_ / form_.power);
  jet[first_in(kU)] += form_.slope;
  // Here N's pole just cancels the slope. The density is then a constant over sigma, whatever the
  // df, and jumps to 0 or infinity at any other N.
  if (u == -kInf && form_.slope && std::isfinite(jet[0]))
    jet = {{jet[0]}}, jet[first_in(kNu)] = kNaN;
  return jet;
}

// Its derivatives in q are those at a tiny q, but for the second, which would cancel. That is a
// quarter of the variance of 1 / S.
Term SingleTerms::generator_at_centre() {
  // Stands for an infinite slope at a cusp. A row at the centre multiplies it by 0, also as a
  // float.
  constexpr double kSteepest = 1e30;
  const double sigma = std::exp(log_sigma_);
  const Term beside = at(1e-100 * sigma, 0, 1);
  Term term;
  rule_->term(standard_jet(-kInf).data(), 0, 1, 1, size_, term);
  for (std::size_t entry = 0; entry < size_; ++entry) {
    if (kEntries[entry].count(slot::loc))
      term[entry] = std::clamp(beside[entry], -kSteepest, kSteepest);
  }
  const PointParameters& p = standard_;
  const auto weight = [&](double dim) {
    return (1 + dim / p.df_epoch) * (1 + dim / p.df_ensemble) / (1 - (dim + 2) / p.N) / sigma;
  };
  if (const double dim = 2 * form_.d; size_ > kFirstOrder && p.N > dim + 4)
    term[second_entry(slot::loc, slot::loc)] = weight(dim) * (weight(dim + 2) - weight(dim)) / 4;
  return term;
}

Term SingleTerms::at(double x, double loc, double scale) {
  if (standard_.generator && x == 0) return generator_at_centre();
  if (standard_.generator && x < 0) x = kNaN;
  const double u = form_.power * log_distance(x, loc, scale) - (kLog2 + log_sigma_);
  if (u == -kInf && !central_) central_ = standard_jet(u);
  Jet jet = u == -kInf ? *central_ : standard_jet(u);
  jet[0] -= std::log(scale);
  Term term;
  rule_->term(jet.data(), x - loc, scale, 1, size_, term);
  // The curvature at the centre is minus E[1 / S] there. From this N on, u is near enough to it.
  constexpr double kSmooth = 3.1;
  if (const PointParameters& p = standard_;
      !p.generator && size_ > kFirstOrder && u < kNearCentre && (x == loc || p.N > kSmooth)) {
    const double weight =
        (1 + 1 / p.df_epoch) * (1 + 1 / p.df_ensemble) / std::max(1 - 3 / p.N, 0.0);
    term[second_entry(slot::loc, slot::loc)] = -weight * std::exp(-log_sigma_) / scale / scale;
  }
  return term;
}

}  // namespace nonstat::core
