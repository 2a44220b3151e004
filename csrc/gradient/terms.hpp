// A value's log density and its derivatives, from those of the generator.
//
// With z = (x - loc) / scale, the log density is l(u) - log(scale) - log(2 pi sigma) / 2 at
// u = log(z^2 / 2 sigma), where l is the function of model/generator_derivatives.hpp.
#pragma once

#include <array>

#include "laws/call.hpp"
#include "model/generator_derivatives.hpp"

namespace nonstat::core {

// The derivative in each argument from slot::N to slot::scale stands at its slot. The value takes
// the place of that in x, which is minus that in loc.
inline constexpr std::size_t kValue = slot::x, kTermSize = slot::scale + 1;
using Term = std::array<double, kTermSize>;

// From l and its first derivatives to a term.
class ChainRule {
 public:
  // The shapes must be valid. Where m or M is not given, it moves with its df.
  explicit ChainRule(const PointParameters& p);

  // For a shape's slot, from a sum of derivatives in its inverse and in u whose weights add up so.
  double in_shape(std::size_t slot, double in_inverse, double in_u, double weight) const {
    return of_own_[slot - slot::N] * in_inverse - of_sigma_[slot - slot::N] * (in_u + weight / 2);
  }
  bool is_finite(std::size_t slot) const { return of_own_[slot - slot::N] != 0; }

  // The jet holds l and its first derivatives; `log_unit` is log(sigma scale^2) / 2.
  Term term(const double* jet, double difference, double scale, double log_unit) const;

 private:
  double of_own_[3], of_sigma_[3];  // the derivatives of 2 / shape and of log sigma in each shape
};

// The terms of one law, a value at a time. It keeps work arrays, so each thread needs its own.
class SingleTerms {
 public:
  // The eigenvalues must outlive it.
  explicit SingleTerms(const std::vector<double>& eigenvalues)
      : eigenvalues_(eigenvalues), generator_(0.5, eigenvalues) {}

  // Throws std::invalid_argument for shapes outside their domain.
  void set(const PointParameters& p);
  // For a valid loc and scale. May throw AccuracyError.
  Term at(double x, double loc, double scale);

  GeneratorDerivatives& generator() { return generator_; }
  const ChainRule& rule() const { return *rule_; }
  double log_sigma() const { return log_sigma_; }

 private:
  const std::vector<double>& eigenvalues_;
  GeneratorDerivatives generator_;
  Parameters shapes_{};
  std::optional<ChainRule> rule_;
  std::optional<Jet> central_;  // at u = -inf, where many values may lie
  double log_sigma_ = 0;
};

}  // namespace nonstat::core
