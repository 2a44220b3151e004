// The density of log Q with its derivatives, at an N that is new at each call.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "host/scratch.hpp"
#include "special/gamma.hpp"

namespace nonstat::core {

// The costly part of a Laplace inversion serves all N from one power of two to the next. That is
// kept as a Scratch for the latest spectrum. No result depends on what is kept.
class FluctuationDerivatives {
 public:
  // For a finite N, and positive eigenvalues that differ. Throws as Fluctuation does.
  FluctuationDerivatives(double N, const std::vector<double>& eigenvalues);

  // As for Fluctuation.
  double shape() const;
  double pure_power_below() const;
  // The log density of y = log(Q / E[Q]), and its derivatives in log N.
  Derivatives at(double y) const;

 private:
  struct Band;
  struct Kept {
    std::vector<double> spectrum;
    std::map<double, std::shared_ptr<Band>> bands;  // by their N
  };

  Scratch<Kept> kept_;
  std::shared_ptr<Band> band_;
  double ratio_;  // of N to the band's own
};

}  // namespace nonstat::core
