#include "gradient/on_grid.hpp"

#include <algorithm>

#include "lattice/octave_series.hpp"
#include "laws/distances.hpp"
#include "runtime/interrupt.hpp"

namespace nonstat::core {
namespace {

// The entries that hold a derivative in any of these slots, which are given as bits.
constexpr Set entries_in(unsigned slots) {
  Set entries = 0;
  for (std::size_t entry = kValue + 1; entry < kTermSize; ++entry) {
    if ((slots >> kEntries[entry].a | slots >> kEntries[entry].b) & 1) entries |= only(entry);
  }
  return entries;
}
constexpr Set kLocEntries = entries_in(1 << slot::loc);
// The derivatives in neither loc nor scale.
constexpr Set kShapeEntries = ~(entries_in(slot::kPlace) | only(kValue));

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
    summed_ = grid_ ? results_.sums_of(tallied_entries()) : 0;
    each_ = results_.all() & ~summed_;
    entries_ = results_.entries_of(each_);
    if (grid_) make_series();
    Term sum{};
    in_ranges(
        walk_, ledger_, [&](std::size_t begin, std::size_t end) { return part(begin, end); },
        [&](const Part& own) {
          own.ledger.post();
          add(sum, own.sum, 1);
        });
    Ledger own;
    results_.give_sum(summed_, group_, sum, ledger_ ? *ledger_ : own);
    own.post();
  }

 private:
  struct Part {
    Ledger ledger;
    Term sum{};
  };

  void add(Term& sum, const Term& term, double weight) const {
    for (std::size_t entry = 0; entry < results_.size(); ++entry)
      sum[entry] += weight * term[entry];
  }

  // The entries whose sums follow from the tally.
  Set tallied_entries() const {
    if (!fixed_) return kShapeEntries;
    if (p_.generator) return ~kLocEntries;  // the distances are only the roots of q
    // A derivative in loc divides the weights by the distance in scales, or by its square. Further
    // out than this they could underflow, so each value is then divided by its own distance.
    constexpr double kFarthest = 1e100;
    return spread_.most / kFarthest < scale_ ? kAll : ~kLocEntries;
  }

  // Near the centre the slope in u is tiny, and a derivative in loc divides it by the distance. So
  // it must keep its relative accuracy. Points that share their nodes drop all terms below e^-300,
  // but a point that is evaluated alone does not.
  void redo_tiny_slopes() {
    constexpr double kTiny = 1e-100;  // e^-230, so that what was dropped is far below its rounding
    const double* const slopes = rows_.row(first_in(kU));
    if (!(std::abs(slopes[0]) < kTiny)) return;  // the slope grows with the distance
    const std::vector<double> log_squares = grid_->log_squares(0);
    const double shift = kLog2 + single_.log_sigma() + single_.form().power * std::log(scale_);
    JetRows one(1, rows_.rows());
    for (std::size_t j = 0; j < grid_->size() && std::abs(slopes[j]) < kTiny; ++j) {
      poll_interrupt();
      single_.generator().evaluate({log_squares[j] - shift, 0, 1}, one, 0);
      for (int row = 1; row < rows_.rows(); ++row) rows_.row(row)[j] = one.row(row)[0];
    }
  }

  // False if the grid reaches where the generator is not finite, or cannot be had.
  bool make_grid() {
    spread_ = survey(results_, group_, fixed_, ledger_);
    if (spread_.most == 0) return false;
    if (results_.size() > kFirstOrder &&
        2 * std::log(spread_.least / scale_) - single_.log_sigma() < kNearCentre)
      return false;
    rows_.resize(grid_.emplace(grid_over(spread_)).size());
    try {
      grid_->evaluate_density(single_.generator(), single_.form(), scale_, single_.log_sigma(),
                              rows_);
      if (results_.entries_of(results_.all()) & kLocEntries) redo_tiny_slopes();
      constexpr double kTolerance = 1e-11;  // a tenth of that of a log density with memory
      if (!results_.call.eigenvalues.empty()) coarse_ = {*grid_, rows_.row(0), kTolerance};
      if (coarse_)
        refinement_.emplace(*grid_, coarse_, single_.generator(), single_.form(), scale_,
                            single_.log_sigma(), rows_.rows());
    } catch (const AccuracyError&) {
      return false;
    }

    // In a unit in which a derivative in loc cannot overflow unless the distance is extreme.
    if (fixed_) inverse_distances_ = grid_->distances(std::ilogb(scale_) / (p_.dim ? 2 : 1));
    for (double& distance : inverse_distances_) distance = 1 / distance;
    bool moderate = true;
    for (std::size_t j = 0; j < grid_->size(); ++j) {
      constexpr double kLargest = 1e280;  // no sum or polynomial of such numbers overflows
      const double slope = std::abs(rows_.row(first_in(kU))[j]);
      moderate &= std::abs(rows_.row(0)[j]) + slope + (fixed_ ? slope * inverse_distances_[j] : 0) <
                  kLargest;
    }
    return moderate;
  }

  // That of slot::loc holds the slope in u, which gives the derivative in the scale too.
  void make_series() {
    if (entries_ & slot::kPlace)
      series_[slot::loc] = {*grid_, rows_.row(first_in(kU)), long_cells_};
    std::vector<double> row;
    for (std::size_t entry = 0; entry < results_.size(); ++entry) {
      if (!(entries_ & ~Set{slot::kPlace} & only(entry)) || !single_.rule().moves(kEntries[entry]))
        continue;
      row.resize(grid_->size());
      for (std::size_t j = 0; j < row.size(); ++j)
        row[j] =
            single_.rule().base(kEntries[entry], [&](int own) { return rows_.row(own)[j]; }, 1);
      series_[entry] = {*grid_, row.data(), long_cells_};
    }
  }

  Term sum_of(const Tally& tally) const {
    // By the derivatives in loc: the weights, those with the sign over the distance, and over its
    // square.
    const std::size_t size = grid_->size();
    std::vector<double> weights(3 * size);
    const double weight = tally.weights(weights.data(), fixed_ ? &weights[size] : nullptr);
    for (std::size_t j = 0; fixed_ && j < size; ++j) {
      weights[size + j] *= inverse_distances_[j];
      weights[2 * size + j] = weights[j] * inverse_distances_[j] * inverse_distances_[j];
    }
    std::optional<double> totals[3][kJetSize];
    Term sum{};
    for (std::size_t entry = 0, wanted = results_.entries_of(summed_); entry < results_.size();
         ++entry) {
      const Entry own = kEntries[entry];
      if (!(wanted & only(entry)) || !single_.rule().moves(own)) continue;
      const int in_loc = own.count(slot::loc);
      const auto total = [&](int row) {
        std::optional<double>& known = totals[in_loc][row];
        if (!known)
          known = kernels<ElementaryKernels>().dot(&weights[in_loc * size], rows_.row(row), size);
        return *known;
      };
      sum[entry] = single_.rule().base(own, total, weight);
      if (in_loc) sum[entry] = std::ldexp(sum[entry], -in_loc * std::ilogb(scale_));
      for (int i = own.count(slot::scale); i > 0; --i) sum[entry] /= scale_;
    }
    return sum;
  }

  // Adds a run to the tally, if there is one, and gives each value the entries that are wanted.
  void on_the_grid(const Run& run, const double* x, double loc, const double* log_scale,
                   Tally* tally, TermColumns& terms) const {
    const std::size_t n = run.size;
    const bool together = tally && !long_cells_ && series_[kValue] && !run[slot::weight];
    if (together) {
      tally->add(x, loc, n, series_[kValue], terms.of[kValue]);
    } else if (tally) {
      tally->add(x, loc, run[slot::weight], n);
    }
    for (std::size_t entry = together ? kValue + 1 : kValue; entry < results_.size(); ++entry) {
      if (series_[entry]) {
        series_[entry](x, loc, n, terms.of[entry]);
      } else if (entries_ >> entry & 1) {
        std::fill_n(terms.of[entry], n, 0.0);
      }
    }
    for (std::size_t i = 0; !fixed_ && series_[kValue] && i < n; ++i)
      terms.of[kValue][i] -= log_scale[i];
    for (std::size_t entry = kFirstOrder; entry < results_.size(); ++entry) {
      for (const std::size_t own : {kEntries[entry].a, kEntries[entry].b}) {
        double* const column = terms.of[entry];
        for (std::size_t i = 0; series_[entry] && own == slot::loc && i < n; ++i)
          column[i] /= run[slot::x][i] - run[slot::loc][i];
        for (std::size_t i = 0; series_[entry] && own == slot::scale && i < n; ++i)
          column[i] /= run[slot::scale][i];
      }
    }
    if (entries_ & slot::kPlace) {
      kernels<MapKernels>().in_place_terms(run[slot::x], run[slot::loc], run[slot::scale],
                                           single_.form().power, n, terms.of[slot::loc],
                                           terms.of[slot::scale]);
    }
  }

  Term alone(const Run& run, std::size_t i, std::optional<SingleTerms>& single) const {
    PointParameters p = p_;
    if (!fixed_) {
      p.loc = run[slot::loc][i];
      p.scale = run[slot::scale][i];
    }
    const std::vector<double>& eigenvalues = results_.call.eigenvalues;
    if (!valid_shapes_ || !p.has_valid_place()) {
      results_.refusal.note(run.place, [&] { check_spectrum(p.checked().N, eigenvalues); });
      return Results::kRefused;
    }
    poll_interrupt();
    if (!ledger_ && !single)
      single.emplace(eigenvalues, results_.size()).set(p);  // threads cannot share one
    return results_.guarded(run.place, [&] {
      return (single ? *single : single_).at(run[slot::x][i], p.loc, p.scale);
    });
  }

  // That of a value in a coarse octave, from the jet of its log density.
  Term refined(const Run& run, std::size_t i, Jet jet) const {
    const double scale = fixed_ ? scale_ : run[slot::scale][i];
    if (!fixed_) jet[0] -= std::log(scale);
    const double difference = run[slot::x][i] - (fixed_ ? *fixed_ : run[slot::loc][i]);
    Term term;
    single_.rule().term(jet.data(), difference, scale, 1, results_.size(), term);
    return term;
  }

  Part part(std::size_t begin, std::size_t end) const {
    Part own;
    std::optional<Tally> tally;
    if (summed_) tally.emplace(*grid_, long_cells_);
    std::optional<SingleTerms> single;
    std::optional<Term> central;  // at a fixed loc, where many values may lie
    const unsigned slots =
        1 << slot::x | 1 << slot::weight |
        (fixed_ && !(entries_ & ~kShapeEntries & ~only(kValue)) ? 0 : slot::kPlace);
    for (std::size_t index = begin; index < end; ++index) {
      const Run run(results_.call, walk_, group_, index, slots);
      results_.check(run);
      TermColumns terms(results_.size());
      results_.place(each_, group_, index, terms);
      const auto one = [&](std::size_t i, const Jet* jet = nullptr) {
        const double weight = run[slot::weight] ? run[slot::weight][i] : 1;
        if (weight == 0) return;
        const bool at_centre = fixed_ && run[slot::x][i] == *fixed_;
        const Term term = jet                    ? refined(run, i, *jet)
                          : at_centre && central ? *central
                                                 : alone(run, i, single);
        if (at_centre) central = term;
        terms.set(i, term);
        add(own.sum, term, weight);
      };
      if (grid_) {
        double log_scale[Run::kLongest];
        const Distances distances(run, fixed_, series_[kValue] ? log_scale : nullptr);
        // The tally sees the values in coarse octaves at the centre, and so leaves them out.
        std::uint16_t places[Run::kLongest];
        double held[Run::kLongest], others[Run::kLongest];
        const std::size_t count =
            coarse_.gather(distances.x, distances.loc, run.size, places, held);
        if (count) std::copy_n(distances.x, run.size, others);
        for (std::size_t k = 0; k < count; ++k) others[places[k]] = distances.loc;
        on_the_grid(run, count ? others : distances.x, distances.loc, log_scale,
                    tally ? &*tally : nullptr, terms);
        if (count) {
          const RunJets jets;
          refinement_->write(held, count, jets.rows);
          Jet jet{};
          for (std::size_t k = 0; k < count; ++k) {
            jets.get(k, false, rows_.rows(), jet);
            one(places[k], std::isnan(jet[0]) ? nullptr : &jet);
          }
        }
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
  Set summed_ = 0, each_ = 0;  // the results that come from the tally, and the others
  Set entries_ = 0;            // those that the others take
  Spread spread_;
  std::optional<OctaveGrid> grid_;
  CoarseOctaves coarse_;
  std::optional<Refinement> refinement_;
  JetRows rows_{0, single_.rows()};  // with the log density in place of the generator
  std::vector<double> inverse_distances_;
  OctaveSeries series_[kTermSize];
};

}  // namespace

Spread survey(const Results& results, std::size_t group, std::optional<double> fixed, bool alone) {
  const auto part = [&](std::size_t begin, std::size_t end) {
    Spread own;
    for (std::size_t index = begin; index < end; ++index) {
      const Run run(results.call, results.walk, group, index,
                    1 << slot::x | (fixed ? 0 : slot::kPlace));
      Distances(run, fixed).add_to(own);
    }
    return own;
  };
  Spread all;
  in_ranges(results.walk, alone, part, [&](const Spread& own) {
    all = {std::min(all.least, own.least), std::max(all.most, own.most), all.octaves | own.octaves,
           all.others || own.others};
  });
  return all;
}

void on_grid(const Results& results, std::size_t group, SingleTerms& single, Ledger* ledger) {
  Group(results, group, single, ledger).evaluate();
}

}  // namespace nonstat::core
