#include "fit/score.hpp"

#include <cmath>

#include "fit/objective.hpp"

namespace nonstat::core {

double score(const Blocks& blocks, const FitOptions& options, const Point& parameters,
             bool with_residue) {
  blocks.check_finite();
  if (blocks.total() == 0) return 0;
  // The fit's sample is gone, so its scale and its resolution stand for its distances.
  const Chart chart(options, 0, DfRange::kAny, DfRange::kAny);
  const auto typical = static_cast<int>(std::floor(chart.coordinates(parameters)[kScale] / kLog2));
  const int next = (std::ilogb(options.resolution.value_or(1)) + 1) / chart.power();
  std::size_t residue = 0;
  while (with_residue && residue < blocks.octaves() &&
         is_residue(blocks.exponents[residue], next, typical, options)) {
    ++residue;
  }
  const Sample sample(blocks, options, residue);
  Objective objective(sample, options, Chart(options, sample.unit, DfRange::kAny, DfRange::kAny));
  const double mean = objective.at(objective.chart.coordinates(parameters), {}).value();
  return sample.weight * (mean + sample.log_constant);
}

}  // namespace nonstat::core
