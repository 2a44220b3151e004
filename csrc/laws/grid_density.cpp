#include "laws/grid_density.hpp"

#include "lattice/octave_series.hpp"
#include "laws/distances.hpp"
#include "laws/model.hpp"
#include "laws/planner.hpp"
#include "runtime/errors.hpp"

namespace nonstat::core {

GroupOfPoints::GroupOfPoints(const Call& call, const Broadcast& walk, std::size_t group,
                             const PointParameters& given)
    : fixed(has_varying_place(walk) ? std::nullopt : std::optional(given.loc)),
      scale(fixed ? given.scale : 1),
      slots(1 << slot::x | (fixed ? 0 : slot::kPlace)) {
  bool served =
      given.dim.value_or(1) / 2 <= kLargestCancellingHalfDim && (!fixed || given.has_valid_place());
  for (std::size_t index = 0; served && index < walk.runs(); ++index) {
    const Run run(call, walk, group, index, slots);
    const Distances distances(run, fixed);
    distances.add_to(spread);
    if (!spread.others) continue;
    distances.each_unusual([&](std::size_t i) {  // it must be a gap, or at the centre
      const double x = run[slot::x][i];
      const double loc = fixed ? *fixed : run[slot::loc][i];
      served &= std::isnan(x) || x == loc;
      served &= fixed ||
                (is_valid_place(loc, run[slot::scale][i]) && run[slot::scale][i] >= kLeastNormal);
    });
  }
  constexpr double kWidest = 0x1p64;  // over more octaves the grid costs as much as the tables
  suit_a_grid = served && spread.most > 0 && spread.most / spread.least < kWidest;
}

bool density_on_grid(const Call& call, const Broadcast& walk, std::size_t group,
                     const PointParameters& given, bool log) {
  const Parameters p = given.shapes();
  const Form form(given.dim);
  check_spectrum(p.N, call.eigenvalues);
  const GroupOfPoints points(call, walk, group, given);
  if (!points.suit_a_grid) return false;
  const Spread& spread = points.spread;
  const double scale = points.scale;

  const OctaveGrid grid = grid_over(spread, OctaveGrid::kWideMargin);
  GeneratorDerivatives generator(form.d, call.eigenvalues);
  generator.set({{2 / p.N, 2 / p.df_epoch, 2 / p.df_ensemble}, {}, 0});
  if (p.N < kInf && !generator.is_exact()) return false;
  const double log_sigma = generator.log_mean() + p.log_sigma();
  JetRows rows(grid.size(), 1);
  const double* const values = rows.row(0);
  const bool memory = !call.eigenvalues.empty();
  CoarseOctaves coarse;
  std::optional<Refinement> refinement;
  try {
    grid.evaluate_density(generator, form, scale, log_sigma, rows);
    constexpr double kTolerance = 1e-13;  // as for a table
    coarse = {grid, values, kTolerance};
    if (coarse && !memory) return false;
    if (coarse) refinement.emplace(grid, coarse, generator, form, scale, log_sigma, 1);
  } catch (const AccuracyError&) {
    return false;
  }
  const OctaveSeries series(grid, values, true);
  const auto alone = [&](double distance) {
    const double u = 2 * std::log(distance) - form.power * std::log(scale) - (kLog2 + log_sigma);
    generator.evaluate({u, 0, 1}, rows, 0);
    return values[0] + form.offset(u, log_sigma / form.power + std::log(scale));
  };
  PointParameters centred = given;
  centred.loc = 0;
  centred.scale = scale;
  const double central =
      !spread.others ? kNaN
      : memory       ? recent_variable(centred, call.eigenvalues).evaluate(Function::logpdf, 0)
                     : evaluate(Function::logpdf, 0, centred);

  for (std::size_t index = 0; index < walk.runs(); ++index) {
    const Run run(call, walk, group, index, points.slots);
    double log_scale[Run::kLongest], buffer[Run::kLongest];
    const Distances distances(run, points.fixed, log_scale);
    const Line result = walk.line(slot::result, group, index);
    // The result may be x.
    double* const out = spread.others || coarse ? buffer : result.place(buffer);
    series(distances.x, distances.loc, run.size, out);
    if (refinement) {
      std::uint16_t places[Run::kLongest];
      double held[Run::kLongest], finer[Run::kLongest];
      double* const row = finer;
      const std::size_t count = coarse.gather(distances.x, distances.loc, run.size, places, held);
      refinement->write(held, count, &row);
      for (std::size_t k = 0; k < count; ++k) {
        const std::size_t i = places[k];
        out[i] = std::isnan(finer[k]) ? alone(std::abs(distances.x[i] - distances.loc)) : finer[k];
      }
    }
    if (spread.others)
      distances.each_unusual(
          [&](std::size_t i) { out[i] = std::isnan(run[slot::x][i]) ? kNaN : central; });
    for (std::size_t i = 0; !points.fixed && i < run.size; ++i) out[i] -= log_scale[i];
    if (!log) kernels<ElementaryKernels>().exp(out, 1, 0, run.size, out);
    result.write(out, run.size);
  }
  return true;
}

}  // namespace nonstat::core
