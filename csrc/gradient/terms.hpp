// A value's log density and its derivatives, from those of the generator; see model/form.hpp.
#pragma once

#include <array>

#include "laws/call.hpp"
#include "model/form.hpp"
#include "model/generator_derivatives.hpp"

namespace nonstat::core {

// The derivative in each argument from slot::N to slot::scale stands at its slot. The value takes
// the place of that in x, which is minus that in loc.
inline constexpr std::size_t kValue = slot::x, kTermSize = slot::scale + 1;
using Term = std::array<double, kTermSize>;

// From the log density and its first derivatives in the variables of the generator to a term.
class ChainRule {
 public:
  // The shapes must be valid. Where m or M is not given, it moves with its df.
  explicit ChainRule(const PointParameters& p);

  // For a shape's slot, from a sum of derivatives in its inverse and in u whose weights add up so.
  double in_shape(std::size_t slot, double in_inverse, double in_u, double weight) const {
    return of_own_[slot - slot::N] * in_inverse -
           of_sigma_[slot - slot::N] * (in_u + weight / power_);
  }
  bool is_finite(std::size_t slot) const { return of_own_[slot - slot::N] != 0; }

  Term term(const double* jet, double difference, double scale) const;

 private:
  double power_;
  double of_own_[3], of_sigma_[3];  // the derivatives of 2 / shape and of log sigma in each shape
};

// The terms of one law, a value at a time. It keeps work arrays, so each thread needs its own.
class SingleTerms {
 public:
  // The eigenvalues must outlive it.
  explicit SingleTerms(const std::vector<double>& eigenvalues) : eigenvalues_(eigenvalues) {}

  // Throws std::invalid_argument for shapes outside their domain.
  void set(const PointParameters& p);
  // For a valid loc and scale. May throw AccuracyError.
  Term at(double x, double loc, double scale);

  GeneratorDerivatives& generator() { return *generator_; }
  const Form& form() const { return form_; }
  const ChainRule& rule() const { return *rule_; }
  double log_sigma() const { return log_sigma_; }

 private:
  Jet standard_jet(double u);

  const std::vector<double>& eigenvalues_;
  std::optional<GeneratorDerivatives> generator_;
  Form form_;
  PointParameters standard_{};  // with loc 0 and scale 1
  std::optional<ChainRule> rule_;
  std::optional<Jet> central_;  // at u = -inf, where many values may lie
  double log_sigma_ = 0;
};

}  // namespace nonstat::core
