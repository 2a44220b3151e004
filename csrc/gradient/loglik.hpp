// The log-likelihood of single values and its gradient, at parameters that are new at each call.
#pragma once

#include <cstddef>
#include <vector>

#include "laws/varying.hpp"
#include "model/octave_grid.hpp"
#include "model/parameters.hpp"
#include "summary/blocks.hpp"

namespace nonstat::core {

// Values that share their shapes. A value of weight 0 is skipped, whatever it is. Each loc must be
// finite and each scale positive and finite; a NaN in either gives NaN.
struct Observations {
  const double* x;
  std::size_t size;
  Varying loc, scale;
  const double* weights;  // or null
};

// The sum of weight * log density, and its derivatives.
//
// At a value equal to loc, the derivative in loc is 0 by symmetry, also at a kink. If the density
// has a pole there, the sum is +inf and its other derivatives are NaN.
struct LogLikelihood {
  double value = 0, N = 0, df_epoch = 0, df_ensemble = 0, loc = 0, scale = 0;
};

// The derivatives of each term, for a loc or a scale that varies; null for one that does not.
struct TermDerivatives {
  double *loc, *scale;
};

// Which of m and M is df - 2, and so moves with its df.
struct TiedNumerators {
  bool m, M;
};

// It keeps work arrays, so each thread needs its own. The eigenvalues must outlive it.
class LogLikelihoodKernel {
 public:
  explicit LogLikelihoodKernel(const std::vector<double>& eigenvalues)
      : generator_(0.5, eigenvalues) {}

  // For checked parameters.
  LogLikelihood operator()(const Parameters& parameters, TiedNumerators tied,
                           const Observations& observations, TermDerivatives terms);

 private:
  // Weighted sums: of the generator's jets, and of what the log density adds to them.
  struct Sums {
    double jet[1 + kJetVariables] = {};
    double weight = 0, log_scale = 0, loc = 0, scale = 0;
  };

  void add_one(const Observations& observations, std::size_t i, TermDerivatives terms, Sums& sums);
  bool add_summarised(const Observations& observations, Sums& sums);
  bool add_standardised(const Observations& observations, TermDerivatives terms, Sums& sums);
  bool add_grid(const OctaveGrid& grid, const Blocks& blocks, int unit, double log_scale,
                Sums& sums);

  GeneratorDerivatives generator_;
  JetRows rows_, single_{1};
  std::vector<double> weights_;
  double shift_ = 0;  // log 2 sigma at scale 1
};

}  // namespace nonstat::core
