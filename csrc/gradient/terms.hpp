// A value's log density and its derivatives, from those of the generator; see lattice/form.hpp.
#pragma once

#include <array>

#include "lattice/form.hpp"
#include "lattice/generator_derivatives.hpp"
#include "laws/call.hpp"

namespace nonstat::core {

// The derivative in each argument from slot::N to slot::M stands at its slot. The value takes the
// place of that in x, which is minus that in loc. The second derivatives follow.
inline constexpr std::size_t kValue = slot::x, kFirstOrder = slot::M + 1;
constexpr std::size_t second_entry(std::size_t a, std::size_t b) {
  return a > b ? second_entry(b, a) : kFirstOrder + b * (b - 1) / 2 + a - 1;
}
inline constexpr std::size_t kTermSize = second_entry(slot::M, slot::M) + 1;
using Term = std::array<double, kTermSize>;

// The arguments of an entry's derivative; kValue stands for none.
struct Entry {
  std::size_t a, b;

  int count(std::size_t slot) const { return (a == slot) + (b == slot); }
};
inline constexpr std::array<Entry, kTermSize> kEntries = [] {
  std::array<Entry, kTermSize> entries{};
  for (std::size_t b = 1; b < kFirstOrder; ++b) {
    entries[b] = {kValue, b};
    for (std::size_t a = 1; a <= b; ++a) entries[second_entry(a, b)] = {a, b};
  }
  return entries;
}();

// From a jet in the variables of the generator to the derivatives in the arguments.
class ChainRule {
 public:
  // The shapes must be valid. Where m or M is not given, it moves with its df.
  explicit ChainRule(const PointParameters& p);

  // Whether that argument counts: it is neither infinite nor absent.
  bool moves(std::size_t slot) const {
    return slot == kValue || of_own_[slot] != 0 || of_u_[slot] != 0;
  }
  bool moves(Entry entry) const { return moves(entry.a) && moves(entry.b); }

  // An entry at x - loc = scale = 1; it is divided by each once for a derivative in loc or scale.
  // It is linear in jet(row) and `densities`, which is 1 for a density and 0 for a probability, so
  // both may be sums.
  template <class Rows>
  double base(Entry entry, Rows jet, double densities) const {
    const auto a = entry.a, b = entry.b;  // a lambda of C++17 cannot capture a binding
    if (b == kValue) return jet(0);
    // An argument acts through its own variable of the jet, if it has one, and through u.
    const auto along = [&](std::size_t slot, auto of_variable) {
      return (of_own_[slot] ? of_own_[slot] * of_variable(slot - slot::N) : 0) +
             (of_u_[slot] ? of_u_[slot] * of_variable(kU) : 0);
    };
    const auto first = [&](int i) {
      return jet(first_in(i)) + (i == kU && b != slot::loc ? densities * units_ / power_ : 0);
    };
    if (a == kValue) return along(b, first);
    const double second =
        along(a, [&](int i) { return along(b, [&](int j) { return jet(second_in(i, j)); }); });
    if (a != b) return second;
    return second + (of_own_[a] ? own_bend_[a] * first(a - slot::N) : 0) + u_bend_[a] * first(kU);
  }

  // Writes the first `size` entries.
  void term(const double* jet, double difference, double scale, double densities, std::size_t size,
            Term& term) const;

 private:
  double power_, units_;
  // The first and second derivatives of 2 / shape, and of u, in each argument.
  double of_own_[kFirstOrder] = {}, own_bend_[kFirstOrder] = {}, of_u_[kFirstOrder] = {},
         u_bend_[kFirstOrder] = {};
};

// Below this u the density's slope may underflow, and with it the second derivative in loc.
inline constexpr double kNearCentre = -460;

// The terms of one law, a value at a time. It keeps work arrays, so each thread needs its own.
class SingleTerms {
 public:
  // The eigenvalues must outlive it.
  // A term has `size` entries. Second derivatives are for amplitudes without memory.
  SingleTerms(const std::vector<double>& eigenvalues, std::size_t size)
      : eigenvalues_(eigenvalues), size_(size) {}

  // Throws std::invalid_argument for shapes outside their domain.
  void set(const PointParameters& p);
  // For a valid loc and scale. May throw AccuracyError.
  Term at(double x, double loc, double scale);

  GeneratorDerivatives& generator() { return *generator_; }
  const Form& form() const { return form_; }
  int rows() const { return size_ > kFirstOrder ? kJetSize : 1 + kJetVariables; }
  const ChainRule& rule() const { return *rule_; }
  double log_sigma() const { return log_sigma_; }

 private:
  Jet standard_jet(double u);
  Term generator_at_centre();

  const std::vector<double>& eigenvalues_;
  const std::size_t size_;
  std::optional<GeneratorDerivatives> generator_;
  Form form_;
  PointParameters standard_{};  // with loc 0 and scale 1
  std::optional<ChainRule> rule_;
  std::optional<Jet> central_;  // at u = -inf, where many values may lie
  double log_sigma_ = 0;
};

}  // namespace nonstat::core
