#include "fit/many.hpp"

#include <cmath>
#include <stdexcept>

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace nonstat::core {
namespace {

// Without its gaps, and its values of weight 0.
struct Column {
  template <class T>
  Column(const TableView<T>& table, const TableView<double>& all_weights, std::size_t index)
      : values(table.rows), weights(all_weights.values ? table.rows : 0) {
    std::size_t size = 0;
    for (std::size_t row = 0; row < table.rows; ++row) {
      values[size] = table.at(row, index);
      const bool counts = weights.empty() || (weights[size] = all_weights.at(row, index)) > 0;
      size += counts && !std::isnan(values[size]);
    }
    values.resize(size);
    if (!weights.empty()) weights.resize(size);
  }

  std::vector<double> values, weights;
};

ColumnFit fit_column(const Column& column, FitOptions& options, const CentreRequest& request) {
  const std::vector<double>& values = column.values;
  const auto failed = [&](const std::exception& error, bool inaccurate) {
    const Estimate none{{kNaN, kNaN, kNaN, kNaN},           kNaN, false, {},
                        static_cast<double>(values.size()), 0,    kNaN};
    return ColumnFit{none, kNaN, Centre::kGiven, 0, error.what(), inaccurate};
  };
  try {
    options.check();
    const std::vector<std::size_t> edges{0, values.size()};
    const Weights weights =
        column.weights.empty() ? Weights() : Weights(column.weights.data(), values.size(), 1);
    const Fit fit =
        fit_values(ArraySource(values.data(), edges, weights, options.recording), options, request);
    const bool levels = TableView<double>{values.data(), values.size(), 1, 1, 1}.are_levels();
    return {fit.estimate, fit.loc, fit.centre,           fingerprint(values), {},
            false,        levels,  fit.blocks.one_sided, fit.damage};
  } catch (const std::invalid_argument& error) {
    return failed(error, false);
  } catch (const AccuracyError& error) {
    return failed(error, true);
  }
}

}  // namespace

// Among independent values of any of these laws, a step to the next row is under half of one to a
// distant row in 25% to 45% of the cases. For a random walk of 250 steps it is 85%.
template <class T>
bool TableView<T>::are_levels() const {
  constexpr std::size_t kMostTries = 200;  // they know the share to 3%
  constexpr double kUsual = 0.45, kErrors = 4;
  const std::size_t half = rows / 2, tries = columns && half ? std::min(kMostTries, rows - 1) : 0;
  int short_steps = 0;
  for (std::size_t i = 0; i < tries; ++i) {
    const auto own = [&](std::size_t row) { return at(row, i % columns); };
    const std::size_t row = i * (rows - 1) / tries, far = row < half ? row + half : row - half;
    short_steps += 2 * std::abs(own(row + 1) - own(row)) < std::abs(own(far) - own(row));
  }
  return short_steps > kUsual * tries + kErrors * std::sqrt(tries / 4.0);
}

template <class T>
std::vector<ColumnFit> fit_columns(const TableView<T>& table, const FitOptions& options,
                                   const ColumnOptions& each) {
  std::vector<ColumnFit> fits(table.columns);
  // Neighbouring columns share their cache lines, and with many the last ones even out anyway.
  constexpr std::size_t kMany = 256, kLine = 8;
  parallel_for(
      table.columns, table.columns < kMany ? 1 : kLine,
      [&](std::size_t begin, std::size_t end) {
        FitOptions own = options;
        own.recording.floats = std::is_same_v<T, float>;
        for (std::size_t i = begin; i < end; ++i) {
          if (each.scale) own.fixed[kScale] = each.scale[i];
          CentreRequest request{std::nullopt, each.fit_loc};
          if (each.loc && !std::isnan(each.loc[i])) request.loc = each.loc[i];
          fits[i] = fit_column(Column(table, each.weights, i), own, request);
        }
      },
      Threads::at_once);
  return fits;
}

template struct TableView<float>;
template struct TableView<double>;
template std::vector<ColumnFit> fit_columns(const TableView<float>&, const FitOptions&,
                                            const ColumnOptions&);
template std::vector<ColumnFit> fit_columns(const TableView<double>&, const FitOptions&,
                                            const ColumnOptions&);

}  // namespace nonstat::core
