#include "gradient/tails.hpp"

#include "gradient/on_grid.hpp"
#include "lattice/octave_series.hpp"
#include "lattice/tails.simd.hpp"
#include "laws/distances.hpp"
#include "laws/planner.hpp"
#include "laws/point_laws.hpp"

namespace nonstat::core {
namespace {

constexpr int kRows = 1 + kJetVariables;

// Turns the jets of log T into those of the log probability: log(T / 2) beyond the centre, and
// log(1 - T / 2) short of it. `sign` is 1 for the lower tail.
void to_probabilities(const Run& run, double sign, RunJets& jets) {
  const std::size_t n = run.size;
  double* const logs = jets.rows[0];
  double half[Run::kLongest], rest[Run::kLongest], factors[Run::kLongest];
  kernels<ElementaryKernels>().exp(logs, 1, -kLog2, n, half);
  for (std::size_t i = 0; i < n; ++i) rest[i] = 1 - half[i];
  kernels<ElementaryKernels>().logarithm(rest, n, rest);
  for (std::size_t i = 0; i < n; ++i) {
    const bool most = sign * (run[slot::x][i] - run[slot::loc][i]) > 0 && !std::isnan(logs[i]);
    const double whole = 1 - half[i], inverse = 1 / whole;
    factors[i] = most ? -half[i] * inverse : 1;
    logs[i] = most ? rest[i] + ((1 - whole) - half[i]) * inverse : logs[i] - kLog2;  // a log1p
  }
  for (int row = 1; row < kRows; ++row) {
    for (std::size_t i = 0; i < n; ++i) jets.rows[row][i] *= factors[i];
  }
}

// Where no lattice serves: at the centre, at infinity, and too far out in a light tail.
Term at_an_end(const PointParameters& p, double x, Function function) {
  Term term{};
  term[kValue] = evaluate(function, x, p);
  if (std::isnan(x)) return Results::kRefused;
  if (x == p.loc) {
    term[slot::loc] = (function == Function::logcdf ? -2 : 2) * evaluate(Function::pdf, x, p);
  } else if (std::isfinite(x) && term[kValue] == -kInf) {
    term = Results::kRefused;  // as for a density whose logarithm overflows
    term[kValue] = -kInf;
  } else if (std::isfinite(x) && term[kValue] != 0) {
    throw AccuracyError(
        "the derivatives of a probability were not resolved; use less extreme parameters");
  }
  return term;
}

// The cdf stays at the level, whatever moves.
void to_quantile(double x, double level, Term& term) {
  const double slope = -term[slot::loc];
  for (std::size_t entry = 0; entry < kFirstOrder; ++entry)
    term[entry] = term[entry] == 0 ? 0 : -term[entry] / slope;
  term[kValue] = x, term[slot::loc] = std::isnan(x) ? x : 1;
  term[kInLevel] = 1 / (level * slope);
}

}  // namespace

void tails_by_points(const Results& results, std::size_t group, std::size_t index, Ledger& ledger) {
  Run run(results.call, results.walk, group, index);
  const PointLaws laws(run, results.refusal);
  const bool quantiles = results.call.function == Function::ppf;
  const Function function = quantiles ? Function::logcdf : results.call.function;
  const double* const levels = run[slot::x];
  double points[Run::kLongest];
  if (quantiles) laws.evaluate(Function::ppf, points), run.replace_x(points);
  RunJets jets;
  laws.tail_jets(jets.rows);
  to_probabilities(run, function == Function::logcdf ? 1 : -1, jets);
  TermColumns terms(results.size());
  for (std::size_t i = 0; i < run.size; ++i) {
    const PointParameters p = run.at(i);
    const double x = run[slot::x][i];
    Term term;
    if (!laws.valid[i]) {
      term = Results::kRefused;
    } else if (x == p.loc || std::isinf(x) || !std::isfinite(jets.rows[0][i])) {
      term = results.guarded(run.place, [&] { return at_an_end(p, x, function); });
    } else {
      Jet jet;
      jets.get(i, p.df_epoch < p.df_ensemble, kRows, jet);
      ChainRule(p).term(jet.data(), x - p.loc, p.scale, 0, kFirstOrder, term);
    }
    if (quantiles) to_quantile(x, levels[i], term);
    terms.set(i, term);
  }
  results.give(results.all(), group, index, run, terms, ledger);
}

namespace {

// The jets of log T as functions of the distance. It is empty if a point fails.
struct TailSeries {
  TailSeries(const PointParameters& p, const Spread& spread, double scale) {
    const OctaveGrid grid = grid_over(spread);
    const int unit = std::ilogb(scale);
    std::vector<double> t = grid.log_squares(unit);
    const double shift = p.shapes().log_sigma() + 2 * std::log(std::scalbn(scale, -unit));
    for (double& own : t) own -= shift;
    JetRows jets(t.size(), kRows);
    // The kernel takes the heavier df last.
    const int epoch = p.df_epoch < p.df_ensemble ? kKappa : kEta;
    const int ensemble = kEta + kKappa - epoch;
    double* const rows[] = {jets.row(0), jets.row(first_in(kNu)), jets.row(first_in(epoch)),
                            jets.row(first_in(ensemble)), jets.row(first_in(kU))};
    const double df[] = {p.df_epoch, p.df_ensemble};
    const double shapes[] = {2 / p.N, 2 / df[epoch - kEta], 2 / df[ensemble - kEta], 0.5};
    kernels<TailKernels>().tail_jets(one_law(shapes), t.data(), t.size(), rows);
    if (kernels<ElementaryKernels>().has_nan(rows[0], t.size())) return;
    for (int row = 0; row < kRows; ++row) of[row] = {grid, jets.row(row), false};
  }

  OctaveSeries of[kRows];
};

}  // namespace

void tails_on_grid(const Results& results, std::size_t group, Ledger* ledger) {
  const PointParameters p = PointParameters::of(results.call, results.walk, group);
  const std::optional<double> fixed =
      has_varying_place(results.walk) ? std::nullopt : std::optional(p.loc);
  const Spread spread = survey(results, group, fixed, ledger);
  std::optional<TailSeries> series;
  if (p.has_valid_shapes() && (!fixed || p.has_valid_place()) && spread.most > 0)
    series.emplace(p, spread, fixed ? p.scale : 1);
  const double sign = results.call.function == Function::logcdf ? 1 : -1;

  const auto one_run = [&](std::size_t index, Ledger& own) {
    if (!series || !series->of[0]) return tails_by_points(results, group, index, own);
    const Run run(results.call, results.walk, group, index,
                  1 << slot::x | 1 << slot::weight | slot::kPlace);
    const Distances at(run, fixed);
    RunJets jets;
    for (int row = 0; row < kRows; ++row) series->of[row](at.x, at.loc, run.size, jets.rows[row]);
    to_probabilities(run, sign, jets);
    TermColumns terms(kFirstOrder);
    const ChainRule rule(p);
    for (std::size_t entry = 0; entry < kFirstOrder; ++entry) {
      if (!(results.entries_of(results.all()) & only(entry))) continue;
      const Entry first{kValue, entry};
      for (std::size_t i = 0; i < run.size; ++i) {
        const double unit = entry == slot::loc     ? run[slot::x][i] - run[slot::loc][i]
                            : entry == slot::scale ? run[slot::scale][i]
                                                   : 1;
        terms.of[entry][i] = rule.base(first, [&](int row) { return jets.rows[row][i]; }, 0) / unit;
      }
    }
    bool served = true;
    std::optional<Term> central;  // at a fixed loc, where many values may lie
    const auto unusual = [&](std::size_t i) {
      PointParameters own_place = p;
      own_place.loc = run[slot::loc][i], own_place.scale = run[slot::scale][i];
      const double x = run[slot::x][i];
      served &= own_place.has_valid_place() && (x == own_place.loc || !std::isfinite(x));
      if (!served) return;
      const bool shared = fixed && x == *fixed;
      const Term term =
          shared && central ? *central : at_an_end(own_place, x, results.call.function);
      if (shared) central = term;
      terms.set(i, term);
    };
    if (spread.others) at.each_unusual(unusual);
    served ? results.give(results.all(), group, index, run, terms, own)
           : tails_by_points(results, group, index, own);
  };
  in_ranges(
      results.walk, ledger,
      [&](std::size_t begin, std::size_t end) {
        Ledger own;
        for (std::size_t index = begin; index < end; ++index)
          one_run(index, ledger ? *ledger : own);
        return own;
      },
      [](const Ledger& own) { own.post(); });
}

}  // namespace nonstat::core
