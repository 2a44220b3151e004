// Where the terms of a call go.
#pragma once

#include "gradient/gradient.hpp"
#include "gradient/ledger.hpp"
#include "runtime/errors.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {

// The terms of a run, by entry.
struct TermColumns {
  double room[kTermSize][Run::kLongest];
  double* of[kTermSize] = {room[0], room[1], room[2], room[3], room[4], room[5]};

  void set(std::size_t i, const Term& term) {
    for (std::size_t entry = 0; entry < kTermSize; ++entry) of[entry][i] = term[entry];
  }
};

// Sets of results are numbers with a bit for each operand.
class Results {
 public:
  Results(const GradientCall& call, const Broadcast& walk, FirstRefusal& refusal);

  unsigned all() const { return all_; }
  // Those that take one sum from each group, if their entry has a bit in `entries`.
  unsigned sums_of(unsigned entries) const;
  // A bit for each entry that these results take.
  unsigned entries_of(unsigned results) const;

  // Lets the columns lie in those results that can take them as they are.
  void place(unsigned results, std::size_t group, std::size_t index, TermColumns& terms) const;
  // The weights are applied here, in place.
  void give(unsigned results, std::size_t group, std::size_t index, const Run& run,
            TermColumns& terms, Ledger& ledger) const;
  void give_sum(unsigned results, std::size_t group, const Term& sum, Ledger& ledger) const;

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
  static constexpr Term kRefused{kNaN, kNaN, kNaN, kNaN, kNaN, kNaN};

  const GradientCall& call;
  const Broadcast& walk;
  FirstRefusal& refusal;

 private:
  template <class F>
  void each(unsigned results, F f) const {
    for (std::size_t i = slot::result; i < call.operands.size(); ++i) {
      if (results >> i & 1) f(i, call.wanted[i - slot::result]);
    }
  }

  unsigned all_ = 0, whole_ = 0;  // the second have an entry of their own for each value
};

// Throws std::invalid_argument for a weight that is not finite, or an intensity that is negative
// and counts.
void check_values(const Run& run);

}  // namespace nonstat::core
