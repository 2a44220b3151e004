// The quantile function of q = r' C^-1 r.
#pragma once

#include "laws/logit.hpp"

namespace nonstat::core {

// The inverse of Logit: from the odds of a probability to log q - logit.shift().
class Quantile : public TabulatedFunction {
 public:
  // Both must outlive this.
  Quantile(const MixtureInDim& mixture, const Logit& logit);

 private:
  void on_lattice(double* targets, std::size_t n) const;
  void sample(const double* targets, double* values) const;
  double exact(double target) const;

  const MixtureInDim& mixture_;
  const Logit& logit_;
  double step_;  // the width of the logit's narrowest feature
};

}  // namespace nonstat::core
