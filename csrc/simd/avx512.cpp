#include <xsimd/xsimd.hpp>

#include "simd/kernels.hpp"

using Arch = xsimd::avx512dq;

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

NONSTAT_INLINE __m512d load_halves(const double* low, const double* high) {
  return _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_load_pd(low)), _mm256_load_pd(high), 1);
}

// An 8 x 8 transpose whose first stage is done by half-width loads.
NONSTAT_INLINE void load_columns(const double* const* rows, Vec* columns) {
  for (int k = 0; k < kPanelTerms; k += 4) {
    const __m512d r02 = load_halves(rows[0] + k, rows[2] + k);
    const __m512d r13 = load_halves(rows[1] + k, rows[3] + k);
    const __m512d r46 = load_halves(rows[4] + k, rows[6] + k);
    const __m512d r57 = load_halves(rows[5] + k, rows[7] + k);
    // Pairs of rows; the 128-bit quarters hold columns k, k + 2, k, k + 2, or the next ones.
    const __m512d even_low = _mm512_unpacklo_pd(r02, r13), odd_low = _mm512_unpackhi_pd(r02, r13);
    const __m512d even_high = _mm512_unpacklo_pd(r46, r57), odd_high = _mm512_unpackhi_pd(r46, r57);
    columns[k] = _mm512_shuffle_f64x2(even_low, even_high, _MM_SHUFFLE(2, 0, 2, 0));
    columns[k + 1] = _mm512_shuffle_f64x2(odd_low, odd_high, _MM_SHUFFLE(2, 0, 2, 0));
    columns[k + 2] = _mm512_shuffle_f64x2(even_low, even_high, _MM_SHUFFLE(3, 1, 3, 1));
    columns[k + 3] = _mm512_shuffle_f64x2(odd_low, odd_high, _MM_SHUFFLE(3, 1, 3, 1));
  }
}

}  // namespace
}  // namespace nonstat::core

#include "simd/kernel_set.hpp"

const nonstat::core::Kernels nonstat::core::kAvx512Kernels = kernel_set("avx512");
