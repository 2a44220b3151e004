// load_columns(rows, columns) turns a panel for each lane into a vector for each term. It is the
// one step that needs its own shuffles in each instruction set.
#pragma once

#include "simd/lanes.hpp"
#include "simd/panel.hpp"

namespace nonstat::core {
namespace {

#if defined(__AVX512DQ__)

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

#elif defined(__AVX2__)

// Half-width loads do the lane-crossing half of the transpose for free.
NONSTAT_INLINE void load_columns(const double* const* rows, Vec* columns) {
  for (int k = 0; k < kPanelTerms; k += 2) {
    const __m256d even = _mm256_loadu2_m128d(rows[2] + k, rows[0] + k);
    const __m256d odd = _mm256_loadu2_m128d(rows[3] + k, rows[1] + k);
    columns[k] = _mm256_unpacklo_pd(even, odd);
    columns[k + 1] = _mm256_unpackhi_pd(even, odd);
  }
}

#else

NONSTAT_INLINE void load_columns(const double* const* rows, Vec* columns) {
  if constexpr (kLanes == 2) {
    for (int k = 0; k < kPanelTerms; k += 2) {
      const Vec a = Vec::load_aligned(rows[0] + k), b = Vec::load_aligned(rows[1] + k);
      columns[k] = xsimd::zip_lo(a, b);
      columns[k + 1] = xsimd::zip_hi(a, b);
    }
  } else {
    for (int k = 0; k < kPanelTerms; ++k) {
      double column[kLanes];
      for (std::size_t lane = 0; lane < kLanes; ++lane) column[lane] = rows[lane][k];
      columns[k] = Vec::load_unaligned(column);
    }
  }
}

#endif

// The same for four floats in each lane, which row(lane) points to. Within each 128 bits it is a
// 4 x 4 transpose.
using Floats = xsimd::batch<float, Arch>;

template <class Row>
NONSTAT_INLINE void load_columns(Row row, Floats (&columns)[4]) {
#if defined(__AVX2__)
  Floats r[4];
  NONSTAT_UNROLL(4)
  for (int k = 0; k < 4; ++k) {
    const __m256 low = _mm256_loadu2_m128(row(k + 4), row(k));
#if defined(__AVX512DQ__)
    r[k] = _mm512_insertf32x8(_mm512_castps256_ps512(low),
                              _mm256_loadu2_m128(row(k + 12), row(k + 8)), 1);
#define NONSTAT_SHUFFLE _mm512_shuffle_ps
#else
    r[k] = low;
#define NONSTAT_SHUFFLE _mm256_shuffle_ps
#endif
  }
  const Floats front[2] = {NONSTAT_SHUFFLE(r[0], r[1], 0x44), NONSTAT_SHUFFLE(r[2], r[3], 0x44)};
  const Floats back[2] = {NONSTAT_SHUFFLE(r[0], r[1], 0xee), NONSTAT_SHUFFLE(r[2], r[3], 0xee)};
  columns[0] = NONSTAT_SHUFFLE(front[0], front[1], 0x88);
  columns[1] = NONSTAT_SHUFFLE(front[0], front[1], 0xdd);
  columns[2] = NONSTAT_SHUFFLE(back[0], back[1], 0x88);
  columns[3] = NONSTAT_SHUFFLE(back[0], back[1], 0xdd);
#undef NONSTAT_SHUFFLE
#else
  float turned[4][Floats::size];
  for (std::size_t lane = 0; lane < Floats::size; ++lane) {
    const float* const own = row(lane);
    for (int k = 0; k < 4; ++k) turned[k][lane] = own[k];
  }
  for (int k = 0; k < 4; ++k) columns[k] = Floats::load_unaligned(turned[k]);
#endif
}

}  // namespace
}  // namespace nonstat::core
