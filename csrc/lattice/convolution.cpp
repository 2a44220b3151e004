#include "lattice/convolution.hpp"

#include <algorithm>
#include <utility>

#include "host/scratch.hpp"

namespace nonstat::core {
namespace {

struct Buffer : std::vector<double> {};

// Rows for the derivatives up to an order in some variables, from the next part of a buffer.
FactorRows take_rows(double*& next, std::size_t size, int order, unsigned variables) {
  FactorRows rows{{std::exchange(next, next + size)}};
  for (int j = 0; order && j < kJetVariables; ++j) {
    if (!(variables >> j & 1)) continue;
    rows.row[first_in(j)] = std::exchange(next, next + size);
    for (int i = 0; order == 2 && i <= j; ++i) {
      if (variables >> i & 1) rows.row[second_in(i, j)] = std::exchange(next, next + size);
    }
  }
  return rows;
}

// The product rule, for a row of the kernel and those of the weights from one node on.
void add_products(Correlation products, int row, const FactorRows& weights, std::size_t node,
                  int order, const FactorRows& sums) {
  const int used = row == 0 ? 0 : row <= kJetVariables ? 1 : 2;
  for (int other = 0; other < rows_up_to(order - used); ++other) {
    if (!weights.row[other]) continue;
    const int product = row && other ? second_in(row - 1, other - 1) : row + other;
    products.weights[products.rows] = weights.row[other] + node;
    products.sums[products.rows++] = sums.row[product];
  }
  kernels<LatticeKernels>().correlate(products);
}

}  // namespace

bool Convolution::evaluate(const Grid& grid, int order, Jet constant, const FactorRows& out) const {
  // The nodes run downwards, `phases` of them to a step of the grid, or one to every `skip` steps.
  // Those of one phase see the kernel on one row with the grid's step.
  const bool single = grid.size == 1;
  const double spacing = single ? widest_step : grid.step, ratio = std::ceil(spacing / widest_step);
  const auto skip = static_cast<std::size_t>(std::max(1.0, widest_step / spacing));
  const double step = spacing * static_cast<double>(skip) / ratio;
  const double moved = last.y - first.y, top = std::max(first.high, moved + last.high);
  const auto nodes = 1 + static_cast<std::size_t>(std::ceil((top - first.low) / step));
  const auto phases = static_cast<std::size_t>(std::min<double>(ratio, nodes));
  // Each phase costs every point one value of the kernel. Where narrow peaks lie far apart, most of
  // those values fall between the peaks. From this ratio on, points are quicker one at a time.
  constexpr double kMostWaste = 4;
  const double nodes_of_one = 1 + (first.high - first.low) / step;
  if (!single && static_cast<double>(phases) > kMostWaste * nodes_of_one) return false;
  // The kernel counts as 0 outside this part of a row. Later phases start up to a step further on.
  const std::size_t whole = (nodes - 1) / phases * skip + grid.size;
  const auto begin = static_cast<std::size_t>(std::max((top - first.high) / spacing - 1, 0.0));
  const auto beyond = static_cast<std::size_t>(std::max(top - moved - last.low, 0.0) / spacing);
  const std::size_t end = std::min(whole, grid.size + skip + 1 + beyond);
  if (begin >= end) return false;

  const std::size_t size = rows_up_to(order) * (grid.size + whole + nodes + 3 * kPadding);
  constexpr std::size_t kMostKept = 1 << 17;  // 1 MB; only the tiniest shapes need more
  const Scratch<Buffer> kept;
  Buffer passing;
  Buffer& buffer = size > kMostKept ? passing : *kept;
  if (buffer.size() < size) buffer.resize(size);
  double* next = buffer.data();
  const FactorRows sums =
      take_rows(next, grid.size + kPadding, order, weight.variables | kernel.variables);
  const FactorRows kernel_rows = take_rows(next, whole + kPadding, order, kernel.variables);
  std::fill(buffer.data(), next, 0.0);
  const FactorRows band = rows_from(kernel_rows, begin);
  const FactorRows weights = take_rows(next, nodes + kPadding, order, weight.variables);
  weight.write_log_jets({first.y + top, -step, nodes}, weights);

  // Tilting each factor by the other's slope puts both their maxima at the first point's peak. What
  // is then dropped, at e^-300, is e^-100 of a sum, and no product of two factors is subnormal. The
  // terms of a single point are formed as logarithms, and reach down to underflow.
  const double tilt = single ? 0 : first.rate, floor = single ? -700 : -300;
  const LatticeKernels& loops = kernels<LatticeKernels>();
  double weight_scale = 0, kernel_scale = 0;
  for (std::size_t phase = 0; phase < phases; ++phase) {
    const double shift =
        static_cast<double>(begin) * spacing - top + static_cast<double>(phase) * step;
    kernel.write_log_jets({grid.first - first.y + shift, spacing, end - begin}, band);
    for (std::size_t j = 0; single && j < nodes; ++j)
      weights.row[0][j] += std::exchange(band.row[0][j], 0.0);
    const double largest = loops.add_line(band.row[0], tilt * shift, tilt * spacing, end - begin);
    if (phase == 0) {
      kernel_scale = largest;
      weight_scale = loops.add_line(weights.row[0], tilt * top, -tilt * step, nodes);
      loops.exp_jets(weights, weight_scale, floor, nodes);
    }
    loops.exp_jets(band, kernel_scale, floor, end - begin);
    const std::size_t taps = (nodes - phase - 1) / phases + 1;
    for (int row = 0; row < rows_up_to(order); ++row) {
      if (!band.row[row]) continue;
      std::fill_n(kernel_rows.row[row] + end, kPadding, 0.0);
      add_products({kernel_rows.row[row], {}, {}, 0, taps, phases, skip, grid.size, begin, end},
                   row, weights, phase, order, sums);
    }
  }
  constant[0] += std::log(step) + (weight_scale + kernel_scale);
  static const double least = std::exp(-kLogRange);
  return loops.log_jets(sums, constant.data(), -tilt * spacing, least, grid.size, out);
}

}  // namespace nonstat::core
