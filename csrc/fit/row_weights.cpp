#include "fit/row_weights.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>

#include "lattice/octave_series.hpp"
#include "model/parameters.hpp"

namespace nonstat::core {

namespace {

// The log generator of one dimension and its slope in log q, over the octaves of some distances.
struct GeneratorSeries {
  GeneratorSeries(const FitOptions& options, const Point& parameters, double dim,
                  const Spread& spread)
      : grid(grid_over(checked(spread))), rows(grid.size(), 1 + kJetVariables) {
    const auto [N, df_epoch, df_ensemble, scale] = parameters;
    GeneratorDerivatives generator(dim / 2, options.eigenvalues);
    generator.set({{2 / N, 2 / df_epoch, 2 / df_ensemble}, {}, 1});
    const double log_sigma =
        generator.log_mean() + conventional_parameters(N, df_epoch, df_ensemble).log_sigma();
    // An amplitude's form has the slope of any dim, and the constant of dim 1.
    grid.evaluate_density(generator, Form(), scale, log_sigma, rows);
    offset = (1 - dim) * ((kLog2Pi + log_sigma) / 2 + std::log(scale));
  }

  static const Spread& checked(const Spread& spread) {
    if (spread.others)
      throw std::invalid_argument("a row is too far from the others; drop it, or check its units");
    return spread;
  }
  OctaveSeries of(int row) const { return {grid, rows.row(row), false}; }

  OctaveGrid grid;
  JetRows rows;
  double offset;
};

}  // namespace

void row_terms(const FitOptions& options, const Point& parameters, const double* radii,
               const double* dims, std::size_t n, double* log_generators, double* precisions) {
  std::map<double, std::vector<std::size_t>> rows_by_dim;
  for (std::size_t row = 0; row < n; ++row) rows_by_dim[checked_dim(dims[row])].push_back(row);
  std::vector<double> own, values, slopes;
  for (const auto& [dim, rows] : rows_by_dim) {
    for (std::vector<double>* each : {&own, &values, &slopes}) each->resize(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) own[i] = radii[rows[i]];
    Spread spread;
    kernels<CellKernels>().survey(own.data(), 0, own.size(), spread);
    const GeneratorSeries series(options, parameters, dim, spread);
    series.of(0)(own.data(), 0, own.size(), values.data());
    series.of(first_in(kU))(own.data(), 0, own.size(), slopes.data());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      log_generators[rows[i]] = values[i] + series.offset;
      precisions[rows[i]] = 2 * std::abs(slopes[i]) / own[i] / own[i];
    }
  }
}

// The weight is -2 / q times the generator's slope in log q.
StepFactors row_weights(const FitOptions& options, const Point& parameters, const double* radii,
                        const double* weights, std::size_t n, double near, double floor,
                        double* pulls, double* roots) {
  for (std::size_t i = 0; i < n; ++i) roots[i] = std::max(radii[i], floor);
  Spread spread;
  kernels<CellKernels>().survey(roots, 0, n, spread);
  kernels<CellKernels>().survey(&near, 0, 1, spread);
  const GeneratorSeries series(options, parameters, options.dim, spread);
  const OctaveSeries slope = series.of(first_in(kU));
  double at_near;
  slope(&near, 0, 1, &at_near);
  slope(roots, 0, n, pulls);

  double count = 0, slopes = 0, squares = 0, total = 0, information = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const double own = weights ? weights[i] : 1, size = std::abs(pulls[i]), ratio = near / roots[i];
    const double pull = ratio > 1 ? -at_near : size * ratio * ratio, score = pull / ratio;
    count += own, slopes += own * size, squares += own * size * size;
    total += pulls[i] = own * pull, information += own * score * score;
    roots[i] = std::sqrt(own * size) * ratio;
  }
  for (std::size_t i = 0; i < n; ++i) pulls[i] /= total;
  // Below 2 the rounds converge wherever those of plain EM do, however wrong the model is.
  const auto limited = [](double factor) { return factor > 1 ? std::min(factor, 1.8) : 1; };
  const double K = options.dim;
  return {limited(total / count * (slopes / information)),
          limited((K + 2) / K * (slopes / count) * (slopes / squares))};
}

}  // namespace nonstat::core
