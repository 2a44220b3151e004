#include "fit/shape_grid.simd.hpp"

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

void spread(const double* weights, const double* taps, std::size_t n, double* out) {
  for (std::size_t i = 0; i < n; i += kLanes) {
    Vec sum = Vec::load_unaligned(out + i);
    NONSTAT_UNROLL(10)
    for (int j = 0; j < kTaps; ++j)
      sum = xsimd::fma(Vec(taps[j]), Vec::load_unaligned(weights + i - j), sum);
    sum.store_unaligned(out + i);
  }
}

void add_jets(const StoredJet* jets, const double* weights, std::size_t n, double* sums) {
  constexpr std::size_t kVectors = StoredJet::kSize / kLanes;
  Vec totals[kVectors];
  for (std::size_t k = 0; k < kVectors; ++k) totals[k] = Vec::load_unaligned(sums + k * kLanes);
  for (std::size_t i = 0; i < n; ++i) {
    NONSTAT_UNROLL(8)
    for (std::size_t k = 0; k < kVectors; ++k) {
      const Vec part = Vec::load_unaligned(jets[i].of + k * kLanes);
      totals[k] = xsimd::fma(Vec(weights[i]), part, totals[k]);
    }
  }
  for (std::size_t k = 0; k < kVectors; ++k) totals[k].store_unaligned(sums + k * kLanes);
}

}  // namespace

NONSTAT_KERNELS(ShapeGridKernels, spread, add_jets)

}  // namespace nonstat::core
