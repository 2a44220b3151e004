// Where the terms of a call go.
#pragma once

#include "gradient/gradient.hpp"
#include "gradient/ledger.hpp"
#include "runtime/errors.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {

// The terms of a run, by entry.
struct TermColumns {
  // Of the first `size` entries.
  explicit TermColumns(std::size_t size) : size_(size) {
    for (std::size_t entry = 0; entry < size; ++entry) of[entry] = (*columns_)[entry];
  }
  void set(std::size_t i, const Term& term) {
    for (std::size_t entry = 0; entry < size_; ++entry) of[entry][i] = term[entry];
  }

  double* of[kTermSize];

 private:
  std::size_t size_;
  Scratch<std::array<double[Run::kLongest], kTermSize>> columns_;
};

// The jets of a run, by row.
struct RunJets {
  RunJets() {
    for (int row = 0; row < kJetSize; ++row) rows[row] = (*rows_)[row];
  }
  // The first `count` rows at a point, with eta and kappa in each other's place if `swapped`.
  void get(std::size_t i, bool swapped, int count, Jet& jet) const {
    for (int row = 0; row < count; ++row) jet[row] = rows[swapped ? kSwappedRow[row] : row][i];
  }

  double* rows[kJetSize];

 private:
  Scratch<std::array<double[Run::kLongest], kJetSize>> rows_;
};

// A set of results has a bit for each operand, and a set of entries one for each of a Term's.
using Set = std::uint64_t;
inline constexpr Set kAll = ~Set{0};
constexpr Set only(std::size_t member) { return Set{1} << member; }

class Results {
 public:
  Results(const GradientCall& call, const Broadcast& walk, FirstRefusal& refusal);

  // The entries of a term that the call needs: those to first order, or all.
  std::size_t size() const { return size_; }
  Set all() const { return all_; }
  // Those that take one sum from each group, if their entry has a bit in `entries`.
  Set sums_of(Set entries) const;
  // A bit for each entry that these results take.
  Set entries_of(Set results) const;

  // Lets the columns lie in those results that can take them as they are.
  void place(Set results, std::size_t group, std::size_t index, TermColumns& terms) const;
  // The weights are applied here, in place.
  void give(Set results, std::size_t group, std::size_t index, const Run& run, TermColumns& terms,
            Ledger& ledger) const;
  void give_sum(Set results, std::size_t group, const Term& sum, Ledger& ledger) const;

  // make(), or NaN with its cause noted if that throws what the call takes for a refusal.
  template <class Make>
  Term guarded(std::size_t place, Make make) const {
    try {
      return make();
    } catch (const AccuracyError&) {
      if (!call.lenient) throw;
      refusal.note(place, [] { throw; });
    } catch (const std::invalid_argument&) {
      refusal.note(place, [] { throw; });
    }
    return kRefused;
  }
  static constexpr Term kRefused = [] {
    Term term{};
    for (double& entry : term) entry = kNaN;
    return term;
  }();

  // Throws std::invalid_argument for a weight that is not finite, or an intensity that is negative
  // and counts.
  void check(const Run& run) const;

  const GradientCall& call;
  const Broadcast& walk;
  FirstRefusal& refusal;

 private:
  template <class F>
  void each(Set results, F f) const {
    for (std::size_t i = slot::result; i < call.operands.size(); ++i) {
      if (results >> i & 1) f(i, call.wanted[i - slot::result]);
    }
  }

  std::size_t size_;
  Set all_ = 0, whole_ = 0;  // the second have an entry of their own for each value
};

}  // namespace nonstat::core
