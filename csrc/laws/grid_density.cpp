#include "laws/grid_density.hpp"

#include "lattice/cumulative.hpp"
#include "lattice/octave_series.hpp"
#include "laws/distances.hpp"
#include "laws/planner.hpp"
#include "runtime/errors.hpp"

namespace nonstat::core {

namespace {

// For a grid without gaps.
void logits_at(const OctaveGrid& grid, const Parameters& p, const Form& form, double scale,
               double* logits) {
  const auto [heavier, lighter] = std::minmax(p.df_epoch, p.df_ensemble);
  const double shapes[] = {2 / p.N, 2 / lighter, 2 / heavier, form.d};
  // The exponents are subtracted first, so that a scale far from 1 costs no digits.
  const int unit = std::ilogb(scale);
  const double octaves = 2 * grid.exponent(0) - form.power * unit - 1;
  const double first = octaves * kLog2 - grid.margin() * OctaveGrid::kStep -
                       (p.log_sigma() + form.power * std::log(std::scalbn(scale, -unit)));
  logits_on_grid(one_law(shapes), {first, OctaveGrid::kStep, grid.size()}, logits);
}

void to_probabilities(Function function, const Distances& at, bool intensities, std::size_t n,
                      double* logits) {
  const double sign = function == Function::cdf || function == Function::logcdf ? 1 : -1;
  const bool log = function == Function::logcdf || function == Function::logsf;
  if (intensities) return kernels<ElementaryKernels>().logistic(logits, sign, log, n, logits);
  kernels<MapKernels>().symmetric_probability(logits, at.x, at.loc, sign, log, n, logits);
}

}  // namespace

bool evaluate_on_grid(const Call& call, const Broadcast& walk, std::size_t group,
                     const PointParameters& given, Function function) {
  const bool density = function == Function::logpdf || function == Function::pdf;
  const Parameters p = given.shapes();
  const Form form(given.dim);
  if (form.d > kLargestCancellingHalfDim) return false;
  const bool varies = has_varying_place(walk);
  const unsigned slots = 1 << slot::x | (varies ? slot::kPlace : 0);
  const std::optional<double> fixed = varies ? std::nullopt : std::optional(given.loc);
  const double scale = varies ? 1 : given.scale;
  Spread spread;
  bool served = varies || given.has_valid_place();
  for (std::size_t index = 0; served && index < walk.runs(); ++index) {
    const Run run(call, walk, group, index, slots);
    const Distances distances(run, fixed);
    distances.add_to(spread);
    if (!spread.others) continue;
    distances.each_unusual([&](std::size_t i) {  // it must be a gap, or at the centre
      const double x = run[slot::x][i], loc = varies ? run[slot::loc][i] : given.loc;
      served &= (std::isnan(x) || x == loc) &&
                (!varies ||
                 (is_valid_place(loc, run[slot::scale][i]) && run[slot::scale][i] >= kLeastNormal));
    });
  }
  constexpr double kWidest = 0x1p64;  // over more octaves the grid costs as much as the tables
  if (!served || !(spread.most > 0 && spread.most / spread.least < kWidest)) return false;

  if (!density) spread.octaves = ~std::uint64_t{0};  // the masses between them count too
  const OctaveGrid grid = grid_over(spread, OctaveGrid::kWideMargin);
  JetRows rows(grid.size(), 1);
  try {
    if (density) {
      GeneratorDerivatives generator(form.d, call.eigenvalues);
      generator.set({{2 / p.N, 2 / p.df_epoch, 2 / p.df_ensemble}, {}, 0});
      grid.evaluate_density(generator, form, scale, p.log_sigma(), rows);
    } else {
      logits_at(grid, p, form, scale, rows.row(0));
    }
  } catch (const AccuracyError&) {
    return false;
  }
  const double* const values = rows.row(0);
  constexpr double kTolerance = 1e-13;  // as for a table
  if (!resolves(grid, values, kTolerance)) return false;
  const OctaveSeries series(grid, values, true);
  PointParameters centred = given;
  centred.loc = 0, centred.scale = scale;
  const double central = spread.others && density ? evaluate(Function::logpdf, 0, centred) : -kInf;

  for (std::size_t index = 0; index < walk.runs(); ++index) {
    const Run run(call, walk, group, index, slots);
    double log_scale[Run::kLongest], room[Run::kLongest];
    const Distances distances(run, fixed, density ? log_scale : nullptr);
    const Line result = walk.line(slot::result, group, index);
    double* const out = spread.others || !density ? room : result.place(room);  // the result may be x
    series(distances.x, distances.loc, run.size, out);
    if (spread.others)
      distances.each_unusual(
          [&](std::size_t i) { out[i] = std::isnan(run[slot::x][i]) ? kNaN : central; });
    for (std::size_t i = 0; varies && density && i < run.size; ++i) out[i] -= log_scale[i];
    if (function == Function::pdf) kernels<ElementaryKernels>().exp(out, 1, 0, run.size, out);
    if (!density) to_probabilities(function, distances, run.intensities, run.size, out);
    result.write(out, run.size);
  }
  return true;
}

}  // namespace nonstat::core
