#include "gradient/on_grid.hpp"

#include <algorithm>

#include "laws/maps.simd.hpp"
#include "model/octave_grid.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/parallel.hpp"
#include "simd/elementary.simd.hpp"
#include "summary/accumulator.hpp"

namespace nonstat::core {
namespace {

constexpr unsigned kPlace = 1 << slot::loc | 1 << slot::scale;
constexpr unsigned kShapeEntries = 1 << slot::N | 1 << slot::df_epoch | 1 << slot::df_ensemble;
constexpr unsigned kValues = 1 << slot::x | 1 << slot::weight;

class Group {
 public:
  Group(const Results& results, std::size_t group, SingleTerms& single, Ledger* ledger)
      : results_(results),
        call_(results.call),
        walk_(results.walk),
        group_(group),
        single_(single),
        ledger_(ledger) {}

  void evaluate() {
    try {
      single_.set(p_);
      // A grid costs as much as about this many single values.
      constexpr std::size_t kFewest = 8;
      has_grid_ = walk_.size() >= kFewest && (placed_ || p_.has_valid_place()) && make_grid();
    } catch (const std::invalid_argument&) {
      // Each value then meets the cause itself, unless it is left out.
      valid_shapes_ = false;
    }
    // With a loc or a scale for each value, only the sums for the shapes follow from the summary.
    summed_ = !has_grid_ ? 0 : results_.sums_of(placed_ ? kShapeEntries : ~0u);
    const unsigned each = results_.all() & ~summed_;
    Term sum = summed_ ? sum_on_grid() : Term{};
    if (each || odd_ones_) {
      make_series(results_.entries_of(each));
      struct Part {
        Ledger ledger;
        Term others{};  // the sum of the terms that the summary lacks
      };
      parallel_in_order(
          walk_.runs(), ledger_ ? walk_.runs() : walk_.runs_for(kLongestSharedGroup),
          [&](std::size_t begin, std::size_t end) {
            Part part;
            std::optional<SingleTerms> single;  // other threads cannot share the first
            for (std::size_t run = begin; run < end; ++run)
              one_by_one(each, run, single, ledger_ ? *ledger_ : part.ledger, part.others);
            return part;
          },
          [&](const Part& part) { part.ledger.post(), add(sum, part.others, 1); });
    } else if (const double central = blocks_.central[0]; central != 0) {
      add(sum,
          results_.guarded(group_ * walk_.runs(),
                           [&] { return single_.at(p_.loc, p_.loc, p_.scale); }),
          central);
    }
    Ledger own;
    results_.give_sum(summed_, group_, sum, ledger_ ? *ledger_ : own);
    own.post();
  }

 private:
  static void add(Term& sum, const Term& term, double weight) {
    for (std::size_t entry = 0; entry < kTermSize; ++entry) sum[entry] += weight * term[entry];
  }

  // The summary holds (x - loc) / scale if either varies, and else x - loc. False unless all of
  // those, and the scales, are normal numbers.
  bool distances(const Run& run, double* z, double* log_scale) const {
    if (placed_) {
      return kernels<MapKernels>().standardise(run[slot::x], run[slot::loc], run[slot::scale],
                                               run.size, z, log_scale);
    }
    return kernels<MapKernels>().centre(run[slot::x], p_.loc, run.size, z);
  }

  bool is_usual(const Run& run, const double* z, std::size_t i) const {
    return std::isnormal(z[i]) && (!placed_ || run[slot::scale][i] >= kLeastNormal);
  }

  struct Summary {
    Blocks blocks;
    bool odd_ones = false;
  };

  Summary summarise(std::size_t begin, std::size_t end) const {
    Accumulator& accumulator = Accumulator::start(!placed_);
    bool odd_ones = false;
    for (std::size_t index = begin; index < end; ++index) {
      const Run run(call_, walk_, group_, index, placed_ ? kValues | kPlace : kValues);
      double z[Run::kLongest];
      const double* const values = placed_ ? z : run[slot::x];
      if (placed_ && !distances(run, z, nullptr)) {
        for (std::size_t i = 0; i < run.size; ++i) z[i] = is_usual(run, z, i) ? z[i] : 0;
        odd_ones = true;
      }
      accumulator.add(values, run[slot::weight], run.size, placed_ ? 0 : p_.loc);
    }
    Blocks blocks = accumulator.take();
    odd_ones |= blocks.invalid != 0 || accumulator.has_subnormals();
    return {std::move(blocks), odd_ones};
  }

  // False if the grid reaches where the generator is not finite, or cannot be had.
  bool make_grid() {
    constexpr std::size_t kRange = 1 << 15;  // values; taking out their summary then costs 3% more
    parallel_in_order(
        walk_.runs(), walk_.runs_for(kRange),
        [&](std::size_t begin, std::size_t end) { return summarise(begin, end); },
        [&](Summary& part) {
          blocks_ = blocks_.size() ? added(blocks_, part.blocks) : std::move(part.blocks);
          odd_ones_ |= part.odd_ones;
        });
    // Weights that are not finite show in the sums, and are refused in the second pass.
    if (!blocks_.octaves() || !std::isfinite(blocks_.counts()[0] + blocks_.invalid)) return false;
    grid_.emplace(blocks_.exponents.data(), blocks_.octaves());
    rows_.resize(grid_->size());
    const double scale = placed_ ? 1 : p_.scale;
    unit_ = std::ilogb(scale);
    try {
      grid_->evaluate(single_.generator(), unit_,
                      kLog2 + single_.log_sigma() + 2 * std::log(std::scalbn(scale, -unit_)),
                      rows_);
    } catch (const AccuracyError&) {
      return false;
    }
    // Below this no sum or polynomial overflows. Nor does the derivative in loc, which for a fixed
    // place is summed in units of the scale.
    constexpr double kLargest = 1e150;
    constexpr int kDeepest = 1000;  // octaves
    const auto moderate = [&](int row) {
      return std::all_of(rows_.row(row), rows_.row(row) + grid_->size(),
                         [](double value) { return std::abs(value) < kLargest; });
    };
    return moderate(0) && moderate(first_in(kU)) &&
           (placed_ || unit_ - blocks_.exponents[0] < kDeepest);
  }

  Term sum_on_grid() const {
    std::vector<double> weights(grid_->size());
    const auto total = [&](int row) {
      return kernels<ElementaryKernels>().dot(weights.data(), rows_.row(row), weights.size());
    };
    double weight = 0;
    for (std::size_t octave = 0; octave < blocks_.octaves(); ++octave) {
      grid_->add_weights(octave, &blocks_.moments[blocks_.at(0, octave)], 0, 1, weights.data());
      weight += blocks_.moments[blocks_.at(0, octave)];
    }
    Term sum{};
    const double slope = total(first_in(kU));
    for (std::size_t slot = slot::N; slot <= slot::df_ensemble; ++slot) {
      if (rule().is_finite(slot))
        sum[slot] = rule().in_shape(slot, total(first_in(slot - slot::N)), slope, weight);
    }
    if (placed_) return sum;
    sum[kValue] = total(0) - weight * (constant() + std::log(p_.scale));
    sum[slot::scale] = -(2 * slope + weight) / p_.scale;
    std::fill(weights.begin(), weights.end(), 0.0);
    for (std::size_t octave = 0; octave < blocks_.octaves(); ++octave) {
      grid_->add_weights(octave, &blocks_.odd[blocks_.at(0, octave)], 1,
                         std::ldexp(-2.0, unit_ - blocks_.exponents[octave]), weights.data());
    }
    sum[slot::loc] = std::ldexp(total(first_in(kU)), -unit_);
    return sum;
  }

  // The polynomials of these entries. That of slot::loc holds the slope in u, for the scale too.
  void make_series(unsigned entries) {
    if (!has_grid_) return;
    const int first = blocks_.exponents.front();
    std::vector<double> row(grid_->size());
    const double offset = constant() + (placed_ ? 0 : std::log(p_.scale));
    const double* const slope = rows_.row(first_in(kU));
    for (std::size_t entry = kValue; entry <= slot::loc; ++entry) {
      if (!(entries & (entry == slot::loc ? kPlace : 1 << entry))) continue;
      if (kShapeEntries >> entry & 1 && !rule().is_finite(entry)) continue;
      for (std::size_t j = 0; j < row.size(); ++j) {
        row[j] = entry == kValue ? rows_.row(0)[j] - offset
                 : entry == slot::loc
                     ? slope[j]
                     : rule().in_shape(entry, rows_.row(first_in(entry - slot::N))[j], slope[j], 1);
      }
      series_[entry].resize(blocks_.exponents.back() - first + 1);
      for (std::size_t octave = 0; octave < blocks_.octaves(); ++octave)
        grid_->to_series(octave, row.data(),
                         series_[entry][blocks_.exponents[octave] - first].terms);
    }
  }

  void from_series(unsigned entries, const Run& run, const double* z, const double* log_scale,
                   TermColumns& terms) const {
    const std::size_t n = run.size;
    for (std::size_t entry = kValue; entry <= slot::loc; ++entry) {
      if (!series_[entry].empty()) {
        kernels<MomentKernels>().octave_series(series_[entry].data(), blocks_.exponents.front(),
                                               series_[entry].size(), z, n, terms.of[entry]);
      } else if (entries >> entry & 1) {
        std::fill_n(terms.of[entry], n, 0.0);
      }
    }
    for (std::size_t i = 0; placed_ && (entries & 1 << kValue) && i < n; ++i)
      terms.of[kValue][i] -= log_scale[i];
    if (entries & kPlace) {
      kernels<MapKernels>().in_place_terms(run[slot::x], run[slot::loc], run[slot::scale], n,
                                           terms.of[slot::loc], terms.of[slot::scale]);
    }
  }

  void one_by_one(unsigned each, std::size_t index, std::optional<SingleTerms>& single,
                  Ledger& ledger, Term& others) const {
    const unsigned entries = results_.entries_of(each);
    const Run run(call_, walk_, group_, index,
                  placed_ || entries & kPlace ? kValues | kPlace : kValues);
    check_weights(run);
    double z[Run::kLongest], log_scale[Run::kLongest];
    TermColumns terms;
    const bool usual = has_grid_ && distances(run, z, entries & 1 << kValue ? log_scale : nullptr);
    if (has_grid_) from_series(entries, run, z, log_scale, terms);
    for (std::size_t i = 0; !usual && i < run.size; ++i) {
      if (has_grid_ && is_usual(run, z, i)) continue;
      const double weight = run[slot::weight] ? run[slot::weight][i] : 1;
      PointParameters p = p_;
      if (placed_) p.loc = run[slot::loc][i], p.scale = run[slot::scale][i];
      Term term = Results::kRefused;
      if (weight != 0 && valid_shapes_ && p.has_valid_place()) {
        poll_interrupt();
        if (!single) single.emplace(call_.eigenvalues).set(p);
        term = results_.guarded(run.place,
                                [&] { return single->at(run[slot::x][i], p.loc, p.scale); });
      } else if (weight != 0) {
        results_.refusal.note(run.place, [&] { check_spectrum(p.checked().N, call_.eigenvalues); });
      }
      terms.set(i, term);
      if (weight != 0) add(others, term, weight);
    }
    results_.give(each, group_, index, run, terms, ledger);
  }

  const ChainRule& rule() const { return single_.rule(); }
  double constant() const { return (kLog2Pi + single_.log_sigma()) / 2; }

  const Results& results_;
  const GradientCall& call_;
  const Broadcast& walk_;
  const std::size_t group_;
  SingleTerms& single_;
  Ledger* const ledger_;
  const PointParameters p_ = PointParameters::of(call_, walk_, group_);
  const bool placed_ =
      !walk_.constant_in_groups(slot::loc) || !walk_.constant_in_groups(slot::scale);
  bool valid_shapes_ = true, has_grid_ = false;
  bool odd_ones_ = false;  // whether the summary lacks other values than those at a fixed loc
  unsigned summed_ = 0;    // the results that come from the summary
  int unit_ = 0;           // the grid is for distances in units of 2^unit
  Blocks blocks_;
  std::optional<OctaveGrid> grid_;
  JetRows rows_{0, 1 + kJetVariables};
  std::vector<OctaveSeries> series_[slot::loc + 1];
};

}  // namespace

void on_grid(const Results& results, std::size_t group, SingleTerms& single, Ledger* ledger) {
  Group(results, group, single, ledger).evaluate();
}

}  // namespace nonstat::core
