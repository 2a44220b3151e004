#include "gradient/terms.hpp"

#include "laws/model.hpp"
#include "laws/variable.hpp"
#include "runtime/numbers.hpp"
#include "table/octave_table.hpp"

namespace nonstat::core {

ChainRule::ChainRule(const PointParameters& p) {
  const double shapes[] = {p.N, p.df_epoch, p.df_ensemble};
  const bool given[] = {true, p.m.has_value(), p.M.has_value()};
  for (int i = 0; i < 3; ++i) {
    const double inverse = 1 / shapes[i];
    of_own_[i] = -2 * inverse * inverse;
    of_sigma_[i] = i == 0 ? 0 : given[i] ? -inverse : 2 * inverse / (shapes[i] - 2);
  }
}

Term ChainRule::term(const double* jet, double difference, double scale, double log_unit) const {
  const double value = jet[0], slope = std::isfinite(value) ? jet[first_in(kU)] : kNaN;
  Term term;
  term[kValue] = value - (kLog2Pi / 2 + log_unit);
  for (std::size_t slot = slot::N; slot <= slot::df_ensemble; ++slot) {
    term[slot] = is_finite(slot)     ? in_shape(slot, jet[first_in(slot - slot::N)], slope, 1)
                 : std::isnan(value) ? kNaN
                                     : 0;
  }
  term[slot::loc] = difference == 0 ? 0 : -2 * (slope / difference);
  term[slot::scale] = -(2 * slope + 1) / scale;
  return term;
}

void SingleTerms::set(const PointParameters& given) {
  const Parameters& p = shapes_ = given.shapes();
  check_spectrum(p.N, eigenvalues_);
  generator_.set({{2 / p.N, 2 / p.df_epoch, 2 / p.df_ensemble},
                  {p.N < kInf, p.df_epoch < kInf, p.df_ensemble < kInf},
                  1});
  rule_.emplace(given);
  central_.reset();
  log_sigma_ = generator_.log_mean() + p.log_sigma();
}

Term SingleTerms::at(double x, double loc, double scale) {
  const double u = 2 * log_distance(x, loc, scale) - (kLog2 + log_sigma_);
  Jet jet;
  if (u == -kInf && central_) {
    jet = *central_;
  } else if (u < kInf) {
    JetRows rows(1, 1 + kJetVariables);
    generator_.evaluate({u, 0, 1}, rows, 0);
    jet = rows.get(0);
    if (u == -kInf && jet[0] > kNearPoleValue && jet[0] < kInf) {
      const Variable law = Variable::amplitude(recent_law(shapes_, eigenvalues_), 0, 1);
      jet[0] = law.evaluate(Function::logpdf, 0) + (kLog2Pi + log_sigma_) / 2;
    }
    if (u == -kInf) central_ = jet;
  } else {
    jet.fill(kNaN);
    jet[0] = -u;
  }
  return rule_->term(jet.data(), x - loc, scale, log_sigma_ / 2 + std::log(scale));
}

}  // namespace nonstat::core
