#include "gradient/on_grid.hpp"

#include <algorithm>

#include "laws/distances.hpp"
#include "model/octave_series.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/parallel.hpp"

namespace nonstat::core {
namespace {

constexpr unsigned kShapeEntries = 1 << slot::N | 1 << slot::df_epoch | 1 << slot::df_ensemble;

void add(Term& sum, const Term& term, double weight) {
  for (std::size_t entry = 0; entry < kTermSize; ++entry) sum[entry] += weight * term[entry];
}

class Group {
 public:
  Group(const Results& results, std::size_t group, SingleTerms& single, Ledger* ledger)
      : results_(results), walk_(results.walk), group_(group), single_(single), ledger_(ledger) {}

  void evaluate() {
    try {
      single_.set(p_);
      // A grid costs as much as about this many single values.
      constexpr std::size_t kFewest = 8;
      if (walk_.size() >= kFewest && (!fixed_ || p_.has_valid_place()) && !make_grid())
        grid_.reset();
    } catch (const std::invalid_argument&) {
      valid_shapes_ = false;  // each value then meets the cause itself, unless it is left out
    }
    // With a loc or a scale for each value, only the sums for the shapes follow from the tally.
    summed_ = grid_ ? results_.sums_of(fixed_ ? ~0u : kShapeEntries) : 0;
    each_ = results_.all() & ~summed_;
    entries_ = results_.entries_of(each_);
    if (grid_) make_series();
    Term sum{};
    in_ranges([&](std::size_t begin, std::size_t end) { return part(begin, end); },
              [&](const Part& own) { own.ledger.post(), add(sum, own.sum, 1); });
    Ledger own;
    results_.give_sum(summed_, group_, sum, ledger_ ? *ledger_ : own);
    own.post();
  }

 private:
  struct Part {
    Ledger ledger;
    Term sum{};
  };

  template <class Make, class Take>
  void in_ranges(Make make, Take take) const {
    parallel_in_order(walk_.runs(), ledger_ ? walk_.runs() : walk_.runs_for(kValuesInRange), make,
                      take);
  }

  // False if the grid reaches where the generator is not finite, or cannot be had.
  bool make_grid() {
    const auto survey = [&](std::size_t begin, std::size_t end) {
      Spread spread;
      for (std::size_t index = begin; index < end; ++index) {
        const Run run(results_.call, walk_, group_, index,
                      1 << slot::x | (fixed_ ? 0 : slot::kPlace));
        Distances(run, fixed_).add_to(spread);
      }
      return spread;
    };
    in_ranges(survey, [&](const Spread& own) {
      spread_ = {std::min(spread_.least, own.least), std::max(spread_.most, own.most),
                 spread_.octaves | own.octaves, spread_.others || own.others};
    });
    if (spread_.most == 0) return false;
    rows_.resize(grid_.emplace(grid_over(spread_)).size());
    try {
      grid_->evaluate_density(single_.generator(), single_.form(), scale_, single_.log_sigma(),
                              rows_);
    } catch (const AccuracyError&) {
      return false;
    }
    const double *const value = rows_.row(0), *const slope = rows_.row(first_in(kU));
    // The derivative in loc, in a unit in which it cannot overflow unless the distance is extreme.
    if (fixed_) in_loc_ = grid_->distances(std::ilogb(scale_) / (p_.dim ? 2 : 1));
    bool moderate = true;
    for (std::size_t j = 0; j < grid_->size(); ++j) {
      constexpr double kLargest = 1e280;  // no sum or polynomial of such numbers overflows
      if (fixed_) in_loc_[j] = -2 * slope[j] / in_loc_[j];
      moderate &=
          std::abs(value[j]) + std::abs(slope[j]) + (fixed_ ? std::abs(in_loc_[j]) : 0) < kLargest;
    }
    return moderate;
  }

  // That of slot::loc holds the slope in u, which gives the derivative in the scale too.
  void make_series() {
    const double* const slope = rows_.row(first_in(kU));
    if (entries_ & 1 << kValue) series_[kValue] = {*grid_, rows_.row(0), long_cells_};
    if (entries_ & slot::kPlace) series_[slot::loc] = {*grid_, slope, long_cells_};
    for (std::size_t shape = slot::N; shape <= slot::df_ensemble; ++shape) {
      if (!(entries_ >> shape & 1) || !single_.rule().is_finite(shape)) continue;
      std::vector<double> row(grid_->size());
      for (std::size_t j = 0; j < row.size(); ++j)
        row[j] =
            single_.rule().in_shape(shape, rows_.row(first_in(shape - slot::N))[j], slope[j], 1);
      series_[shape] = {*grid_, row.data(), long_cells_};
    }
  }

  Term sum_of(const Tally& tally) const {
    const std::size_t size = grid_->size();
    std::vector<double> weights(2 * size);
    const auto dot = kernels<ElementaryKernels>().dot;
    const auto total = [&](const double* row) { return dot(weights.data(), row, size); };
    const double weight = tally.weights(weights.data(), fixed_ ? &weights[size] : nullptr);
    const double slope = total(rows_.row(first_in(kU)));
    Term sum{};
    for (std::size_t shape = slot::N; shape <= slot::df_ensemble; ++shape) {
      if (single_.rule().is_finite(shape))
        sum[shape] = single_.rule().in_shape(shape, total(rows_.row(first_in(shape - slot::N))),
                                             slope, weight);
    }
    if (!fixed_) return sum;
    sum[kValue] = total(rows_.row(0));
    sum[slot::scale] = -(single_.form().power * slope + weight) / scale_;
    sum[slot::loc] = std::ldexp(dot(&weights[size], in_loc_.data(), size), -std::ilogb(scale_));
    return sum;
  }

  // Adds a run to the tally, if there is one, and gives each value the entries that are wanted.
  void on_the_grid(const Run& run, const Distances& at, const double* log_scale, Tally* tally,
                   TermColumns& terms) const {
    const std::size_t n = run.size;
    const bool together = tally && !long_cells_ && series_[kValue] && !run[slot::weight];
    if (together) {
      tally->add(at.x, at.loc, n, series_[kValue], terms.of[kValue]);
    } else if (tally) {
      tally->add(at.x, at.loc, run[slot::weight], n);
    }
    for (std::size_t entry = together ? kValue + 1 : kValue; entry <= slot::loc; ++entry) {
      if (series_[entry]) {
        series_[entry](at.x, at.loc, n, terms.of[entry]);
      } else if (entries_ >> entry & 1) {
        std::fill_n(terms.of[entry], n, 0.0);
      }
    }
    for (std::size_t i = 0; !fixed_ && series_[kValue] && i < n; ++i)
      terms.of[kValue][i] -= log_scale[i];
    if (entries_ & slot::kPlace) {
      kernels<MapKernels>().in_place_terms(run[slot::x], run[slot::loc], run[slot::scale],
                                           single_.form().power, n, terms.of[slot::loc],
                                           terms.of[slot::scale]);
    }
  }

  Term alone(const Run& run, std::size_t i, std::optional<SingleTerms>& single) const {
    PointParameters p = p_;
    if (!fixed_) p.loc = run[slot::loc][i], p.scale = run[slot::scale][i];
    const std::vector<double>& eigenvalues = results_.call.eigenvalues;
    if (!valid_shapes_ || !p.has_valid_place()) {
      results_.refusal.note(run.place, [&] { check_spectrum(p.checked().N, eigenvalues); });
      return Results::kRefused;
    }
    poll_interrupt();
    if (!ledger_ && !single) single.emplace(eigenvalues).set(p);  // threads cannot share one
    return results_.guarded(run.place, [&] {
      return (single ? *single : single_).at(run[slot::x][i], p.loc, p.scale);
    });
  }

  Part part(std::size_t begin, std::size_t end) const {
    Part own;
    std::optional<Tally> tally;
    if (summed_) tally.emplace(*grid_, long_cells_);
    std::optional<SingleTerms> single;
    std::optional<Term> central;  // at a fixed loc, where many values may lie
    const unsigned slots = 1 << slot::x | 1 << slot::weight |
                           (fixed_ && !(entries_ & slot::kPlace) ? 0 : slot::kPlace);
    for (std::size_t index = begin; index < end; ++index) {
      const Run run(results_.call, walk_, group_, index, slots);
      check_values(run);
      TermColumns terms;
      results_.place(each_, group_, index, terms);
      const auto one = [&](std::size_t i) {
        const double weight = run[slot::weight] ? run[slot::weight][i] : 1;
        if (weight == 0) return;
        const bool at_centre = fixed_ && run[slot::x][i] == *fixed_;
        const Term term = at_centre && central ? *central : alone(run, i, single);
        if (at_centre) central = term;
        terms.set(i, term), add(own.sum, term, weight);
      };
      if (grid_) {
        double log_scale[Run::kLongest];
        const Distances distances(run, fixed_, series_[kValue] ? log_scale : nullptr);
        on_the_grid(run, distances, log_scale, tally ? &*tally : nullptr, terms);
        if (spread_.others) distances.each_unusual(one);
      } else {
        for (std::size_t i = 0; i < run.size; ++i) one(i);
      }
      if (each_) results_.give(each_, group_, index, run, terms, ledger_ ? *ledger_ : own.ledger);
    }
    if (tally) add(own.sum, sum_of(*tally), 1);
    return own;
  }

  const Results& results_;
  const Broadcast& walk_;
  const std::size_t group_;
  SingleTerms& single_;
  Ledger* const ledger_;
  const PointParameters p_ = PointParameters::of(results_.call, walk_, group_);
  // The group's loc and scale, unless either varies.
  const std::optional<double> fixed_ =
      has_varying_place(walk_) ? std::nullopt : std::optional(p_.loc);
  const double scale_ = fixed_ ? p_.scale : 1;
  // With fewer values than this, the octaves cost more than the values do.
  const bool long_cells_ = walk_.size() < 2048;
  bool valid_shapes_ = true;
  unsigned summed_ = 0, each_ = 0;  // the results that come from the tally, and the others
  unsigned entries_ = 0;            // those that the others take
  Spread spread_;
  std::optional<OctaveGrid> grid_;
  JetRows rows_{0, 1 + kJetVariables};  // with the log density in place of the generator
  std::vector<double> in_loc_;
  OctaveSeries series_[slot::loc + 1];
};

}  // namespace

void on_grid(const Results& results, std::size_t group, SingleTerms& single, Ledger* ledger) {
  Group(results, group, single, ledger).evaluate();
}

}  // namespace nonstat::core
