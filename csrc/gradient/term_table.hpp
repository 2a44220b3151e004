// The log density of each value with all its derivatives, at shapes that are new at each call.
#pragma once

#include <memory>

#include "gradient/terms.simd.hpp"
#include "model/generator_derivatives.hpp"
#include "model/parameters.hpp"

namespace nonstat::core {

inline void add(Term& sum, const Term& term) {
  for (int lane = 0; lane < kTermLanes; ++lane) sum.lane[lane] += term.lane[lane];
}

// Without memory, and with m and M at df - 2. The conventions are those of gradient/loglik.hpp. It
// keeps work arrays, so each thread needs its own.
class TermMaker {
 public:
  // For checked parameters.
  void set(const Parameters& parameters);

  // For a checked loc and scale. May throw AccuracyError.
  Term at(double x, double loc, double scale);

  // The distances |x - loc| that a table can cover; its grid reaches a little beyond them.
  static constexpr Range kLimits{0x1p-1000, 0x1p1000};
  // A table for these distances, good until the next one is made. It is left empty where so few
  // values do not repay it. Any lookup that is not finite must be replaced by at().
  TermLookup tabulate(Range distances, std::size_t values, double loc, double scale);

 private:
  Term from_jet(const JetRows& jets, std::size_t i, double difference, double scale,
                double log_scale) const;

  Parameters p_{};
  double log_sigma_ = 0;
  const std::vector<double> no_memory_{};
  GeneratorDerivatives generator_{0.5, no_memory_};
  JetRows single_{1};
  std::unique_ptr<TermPanel[]> panels_;
};

// For TermKernels::values. A value is NaN where any lane of the table is not finite.
std::vector<Tally> new_tallies(const TermLookup& table);
// The sum of the terms at the tallied points, but for those whose values were NaN.
Term sum_of_terms(const TermLookup& table, const std::vector<Tally>& tallies);

}  // namespace nonstat::core
