#include "lattice/cumulative.hpp"
#include "lattice/octave_series.hpp"
#include "laws/distances.hpp"
#include "laws/grid_density.hpp"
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

}  // namespace

bool probability_on_grid(const Call& call, const Broadcast& walk, std::size_t group,
                         const PointParameters& given, Function function) {
  const Parameters p = given.shapes();
  const Form form(given.dim);
  GroupOfPoints points(call, walk, group, given);
  if (!points.suit_a_grid) return false;
  // Far out in a light tail the cells are too steep, and each point of the grid would go alone.
  constexpr double kLightDf = 24, kFarOut = 8;
  const double last_u = 2 * std::log(points.spread.most) - form.power * std::log(points.scale) -
                        (kLog2 + p.log_sigma());
  if (std::min(p.df_epoch, p.df_ensemble) >= kLightDf && last_u > kFarOut) return false;
  points.spread.octaves = ~std::uint64_t{0};  // the masses between them count too
  const OctaveGrid grid = grid_over(points.spread, OctaveGrid::kWideMargin);
  std::vector<double> logits(grid.size() + kPadding);
  try {
    logits_at(grid, p, form, points.scale, logits.data());
  } catch (const AccuracyError&) {
    return false;
  }
  constexpr double kTolerance = 1e-13;  // as for a table
  if (!resolves(grid, logits.data(), kTolerance)) return false;
  const OctaveSeries series(grid, logits.data(), true);

  const double sign = function == Function::cdf || function == Function::logcdf ? 1 : -1;
  const bool log = function == Function::logcdf || function == Function::logsf;
  for (std::size_t index = 0; index < walk.runs(); ++index) {
    const Run run(call, walk, group, index, points.slots);
    const Distances at(run, points.fixed);
    double values[Run::kLongest];
    series(at.x, at.loc, run.size, values);
    if (points.spread.others)
      at.each_unusual(
          [&](std::size_t i) { values[i] = std::isnan(run[slot::x][i]) ? kNaN : -kInf; });
    if (run.intensities) {
      kernels<ElementaryKernels>().logistic(values, sign, log, run.size, values);
    } else {
      kernels<MapKernels>().symmetric_probability(values, at.x, at.loc, sign, log, run.size,
                                                  values);
    }
    walk.line(slot::result, group, index).write(values, run.size);
  }
  return true;
}

}  // namespace nonstat::core
