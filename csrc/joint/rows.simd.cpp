#include "joint/rows.simd.hpp"

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

// Solves for kUnknowns positions from `first` on, in kWays vectors. Their sums share each load.
template <std::ptrdiff_t kUnknowns, std::size_t kWays>
NONSTAT_INLINE void substitute_block(const Triangle& t, std::ptrdiff_t first, double* strip,
                                     std::ptrdiff_t step, Vec (&squares)[kWays]) {
  const double* const entries = t.entries + first * t.row_step;
  Vec sum[kUnknowns][kWays];
  NONSTAT_UNROLL(4)
  for (std::ptrdiff_t i = 0; i < kUnknowns; ++i) {
    const Vec centre(t.centre ? t.centre[first + i] : 0.0);
    NONSTAT_UNROLL(4)
    for (std::size_t w = 0; w < kWays; ++w) {
      sum[i][w] = Vec::load_aligned(strip + (first + i) * step + w * kLanes) - centre;
    }
  }
  for (std::ptrdiff_t j = 0; j < first; ++j) {
    NONSTAT_UNROLL(4)
    for (std::ptrdiff_t i = 0; i < kUnknowns; ++i) {
      const Vec entry(entries[i * t.row_step + j * t.column_step]);
      NONSTAT_UNROLL(4)
      for (std::size_t w = 0; w < kWays; ++w) {
        sum[i][w] = xsimd::fnma(entry, Vec::load_aligned(strip + j * step + w * kLanes), sum[i][w]);
      }
    }
  }
  NONSTAT_UNROLL(4)
  for (std::ptrdiff_t i = 0; i < kUnknowns; ++i) {
    const double* const row = entries + i * t.row_step + first * t.column_step;
    NONSTAT_UNROLL(4)
    for (std::size_t w = 0; w < kWays; ++w) {
      NONSTAT_UNROLL(4)
      for (std::ptrdiff_t j = 0; j < i; ++j) {
        sum[i][w] = xsimd::fnma(Vec(row[j * t.column_step]), sum[j][w], sum[i][w]);
      }
      sum[i][w] *= row[i * t.column_step];
      squares[w] = xsimd::fma(sum[i][w], sum[i][w], squares[w]);
      sum[i][w].store_aligned(strip + (first + i) * step + w * kLanes);
    }
  }
}

template <std::size_t kWays>
void substitute_lanes(const Triangle t, double* strip, std::ptrdiff_t step, double* out) {
  Vec squares[kWays];
  for (Vec& square : squares) square = Vec(0);
  // The odd positions go first, where the sums are shortest.
  std::ptrdiff_t first = t.size % 4;
  if (first == 1) substitute_block<1>(t, 0, strip, step, squares);
  if (first == 2) substitute_block<2>(t, 0, strip, step, squares);
  if (first == 3) substitute_block<3>(t, 0, strip, step, squares);
  for (; first < t.size; first += 4) substitute_block<4>(t, first, strip, step, squares);
  for (std::size_t w = 0; w < kWays; ++w) squares[w].store_unaligned(out + w * kLanes);
}

void substitute(const Triangle& t, double* strip, std::ptrdiff_t step, std::size_t n,
                double* squares) {
  constexpr std::size_t kWays = kLanes == 8 ? 4 : 2;  // the sums then fill half of the registers
  std::size_t i = 0;
  for (; i + kWays * kLanes <= n; i += kWays * kLanes) {
    substitute_lanes<kWays>(t, strip + i, step, squares + i);
  }
  for (; i < n; i += kLanes) substitute_lanes<1>(t, strip + i, step, squares + i);
}

}  // namespace

NONSTAT_KERNELS(RowKernels, substitute)

}  // namespace nonstat::core
