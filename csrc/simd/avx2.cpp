#include <xsimd/xsimd.hpp>

#include "simd/kernels.hpp"

using Arch = xsimd::fma3<xsimd::avx2>;

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

// Half-width loads do the lane-crossing half of the transpose for free.
NONSTAT_INLINE void load_columns(const double* const* rows, Vec* columns) {
  for (int k = 0; k < kPanelTerms; k += 2) {
    const __m256d even = _mm256_loadu2_m128d(rows[2] + k, rows[0] + k);
    const __m256d odd = _mm256_loadu2_m128d(rows[3] + k, rows[1] + k);
    columns[k] = _mm256_unpacklo_pd(even, odd);
    columns[k + 1] = _mm256_unpackhi_pd(even, odd);
  }
}

}  // namespace
}  // namespace nonstat::core

#include "simd/kernel_set.hpp"

const nonstat::core::Kernels nonstat::core::kAvx2Kernels = kernel_set("avx2");
