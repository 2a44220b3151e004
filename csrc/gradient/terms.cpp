#include "gradient/terms.hpp"

#include "laws/model.hpp"
#include "runtime/numbers.hpp"
#include "table/octave_table.hpp"

namespace nonstat::core {

ChainRule::ChainRule(const PointParameters& p) : power_(p.dim ? 1 : 2) {
  const double shapes[] = {p.N, p.df_epoch, p.df_ensemble};
  const bool given[] = {true, p.m.has_value(), p.M.has_value()};
  for (int i = 0; i < 3; ++i) {
    const double inverse = 1 / shapes[i];
    of_own_[i] = -2 * inverse * inverse;
    of_sigma_[i] = i == 0 ? 0 : given[i] ? -inverse : 2 * inverse / (shapes[i] - 2);
  }
}

Term ChainRule::term(const double* jet, double difference, double scale) const {
  const double value = jet[0], slope = std::isfinite(value) ? jet[first_in(kU)] : kNaN;
  Term term;
  term[kValue] = value;
  for (std::size_t slot = slot::N; slot <= slot::df_ensemble; ++slot) {
    term[slot] = is_finite(slot)     ? in_shape(slot, jet[first_in(slot - slot::N)], slope, 1)
                 : std::isnan(value) ? kNaN
                                     : 0;
  }
  term[slot::loc] = difference == 0 ? 0 : -power_ * (slope / difference);
  term[slot::scale] = -(power_ * slope + 1) / scale;
  return term;
}

void SingleTerms::set(const PointParameters& given) {
  const Parameters p = given.shapes();
  check_spectrum(p.N, eigenvalues_);
  if (!generator_ || given.dim != standard_.dim)
    generator_.emplace((form_ = Form(given.dim)).d, eigenvalues_);
  standard_ = given, standard_.loc = 0, standard_.scale = 1;
  generator_->set({{2 / p.N, 2 / p.df_epoch, 2 / p.df_ensemble},
                   {p.N < kInf, p.df_epoch < kInf, p.df_ensemble < kInf},
                   1});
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
  JetRows rows(1, 1 + kJetVariables);
  generator_->evaluate({u, 0, 1}, rows, 0);
  jet = rows.get(0);
  const bool own_law = u == -kInf && (form_.slope || (jet[0] > kNearPoleValue && jet[0] < kInf));
  jet[0] = own_law ? recent_variable(standard_, eigenvalues_).evaluate(Function::logpdf, 0)
                   : jet[0] + form_.offset(u, log_sigma_ / form_.power);
  jet[first_in(kU)] += form_.slope;
  return jet;
}

Term SingleTerms::at(double x, double loc, double scale) {
  const double u = form_.power * log_distance(x, loc, scale) - (kLog2 + log_sigma_);
  if (u == -kInf && !central_) central_ = standard_jet(u);
  Jet jet = u == -kInf ? *central_ : standard_jet(u);
  jet[0] -= std::log(scale);
  return rule_->term(jet.data(), x - loc, scale);
}

}  // namespace nonstat::core
