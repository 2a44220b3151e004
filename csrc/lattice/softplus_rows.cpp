#include "lattice/softplus_rows.hpp"

#include <array>
#include <cmath>
#include <vector>

#include "lattice/points.simd.hpp"
#include "runtime/lazy.hpp"

namespace nonstat::core {
namespace {

// e^t at each point. They come from powers of 2, since t itself would be rounded.
std::unique_ptr<std::vector<double>> all_odds() {
  auto odds = std::make_unique<std::vector<double>>(kHighestPoint - kLowestPoint + 1);
  for (std::size_t i = 0; i < odds->size(); ++i) {
    (*odds)[i] = i >= kPointsPerOctave ? 2 * (*odds)[i - kPointsPerOctave]
                                       : std::ldexp(std::exp2(1.0 * i / kPointsPerOctave),
                                                    kLowestPoint / kPointsPerOctave);
  }
  return odds;
}

struct Table {
  Lazy<std::vector<double>> odds;
  Lazy<std::vector<double>> rows[kMostStride + 1][kMostStride][2];  // the values, then the slopes
};

// Never destroyed, since a thread may still be reading it when the process ends.
const Table& table = *new Table;

std::unique_ptr<std::vector<double>> make_row(std::size_t stride, std::size_t phase, bool rising) {
  const std::vector<double>& odds = table.odds.get(all_odds);
  const std::size_t size = (odds.size() - 1 - phase) / stride + 1;
  auto row = std::make_unique<std::vector<double>>(2 * size);
  for (std::size_t j = 0; j < size; ++j) {
    const std::size_t from_end = phase + j * stride;
    (*row)[j] = odds[rising ? from_end : odds.size() - 1 - from_end];
  }
  kernels<PointKernels>().softplus(size, row->data(), row->data() + size);
  return row;
}

}  // namespace

SoftplusRow softplus_row(int stride, int phase, bool rising) {
  const std::vector<double>& row =
      table.rows[stride][phase][rising].get([=] { return make_row(stride, phase, rising); });
  return {row.data(), row.data() + row.size() / 2};
}

}  // namespace nonstat::core
