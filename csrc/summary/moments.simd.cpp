#include "summary/moments.simd.hpp"

#include "simd/lanes.hpp"
#include "simd/transpose.hpp"

namespace nonstat::core {
namespace {

// u, for a value 2^e (3 + u) / 2 of either sign.
NONSTAT_INLINE Vec place_in_octave(Vec x) {
  constexpr std::uint64_t kMantissa = 0x000fffffffffffff, kTwo = 0x4000000000000000;
  return from_bits((bits_of(x) & kMantissa) | kTwo) - 3.0;
}

// The recurrence runs with the values in the lanes. A transpose then gives each value its own
// polynomials, to be added to the row of its octave: nothing is sorted, and sums keep their order.
Range add_moments(const double* x, const double* weights, std::size_t n, double loc, bool by_sign,
                  OctaveSums& sums) {
  constexpr int kHalf = kMoments / 2;
  static_assert(kHalf == kPanelTerms);
  constexpr std::size_t kRun = 32;  // values whose polynomials stay in the first-level cache
  constexpr double kInfinite = __builtin_inf();
  alignas(64) double polynomials[kHalf][kRun], eighth[kRun], lowest[kRun], padded[2][kRun];
  alignas(64) std::uint64_t rows[kRun];
  Vec least(kInfinite), most(0);
  for (std::size_t start = 0; start < n; start += kRun) {
    const std::size_t size = n - start < kRun ? n - start : kRun;
    const double *values = x + start, *own_weights = weights ? weights + start : nullptr;
    if (size < kRun) {  // the last run is filled up with its first value, at the weight 0
      for (std::size_t i = 0; i < kRun; ++i) {
        padded[0][i] = values[i < size ? i : 0];
        padded[1][i] = i >= size ? 0 : weights ? own_weights[i] : 1;
      }
      values = padded[0], own_weights = padded[1];
    }
    for (std::size_t i = 0; i < size || i % kPanelTerms; i += kLanes) {
      const Vec value = Vec::load_unaligned(values + i) - loc;
      const Vec distance = xsimd::abs(value), u = place_in_octave(value);
      least = xsimd::min(least, xsimd::select(distance > Vec(0), distance, Vec(kInfinite)));
      most = xsimd::max(most, xsimd::select(distance < Vec(kInfinite), distance, Vec(0)));
      (bits_of(by_sign ? value : distance) >> 52).store_aligned(rows + i);
      (u - 1.0).store_aligned(lowest + i);
      // Even and odd degrees each follow T_(k+2) = 2 T_2 T_k - T_(k-2), which halves the chain.
      const Vec twice = xsimd::fms(4.0 * u, u, Vec(2)),
                fourth = xsimd::fms(0.5 * twice, twice, Vec(1));
      xsimd::fms(fourth + fourth, fourth, Vec(1)).store_aligned(eighth + i);
      const Vec weight = own_weights ? Vec::load_unaligned(own_weights + i) : Vec(1);
      Vec now[2] = {weight, weight * u}, before[2] = {0.5 * twice * weight, now[1]};
#pragma GCC unroll 8
      for (int k = 0; k < kHalf; ++k) {
        const Vec own = now[k % 2];
        own.store_aligned(polynomials[k] + i);
        now[k % 2] = xsimd::fms(twice, own, before[k % 2]);
        before[k % 2] = own;
      }
    }
    for (std::size_t i = 0; i < size; i += kPanelTerms) {
      // Where a processor may not let a load pass a store of unknown address, as under many
      // hypervisors, reading each row's number after the previous store would serialise them.
      std::uint64_t octaves[kPanelTerms];
#pragma GCC unroll 8
      for (std::size_t j = 0; j < kPanelTerms; ++j) {
        octaves[j] = rows[i + j];
        if (__builtin_expect(lowest[i + j] < sums.lowest[octaves[j]], 0))
          sums.lowest[octaves[j]] = lowest[i + j];
      }
      for (std::size_t k = 0; k < kHalf; k += kLanes) {
        const double* degrees[kLanes];
        for (std::size_t lane = 0; lane < kLanes; ++lane) degrees[lane] = polynomials[k + lane] + i;
        Vec own[kPanelTerms];
        load_columns(degrees, own);
#pragma GCC unroll 8
        for (std::size_t j = 0; j < kPanelTerms; ++j) {
          double* const row = sums.products[octaves[j]] + k;
          const Vec plain = Vec::load_aligned(row) + own[j];
          xsimd::fma(own[j], Vec(eighth[i + j]), Vec::load_aligned(row + kHalf))
              .store_aligned(row + kHalf);
          plain.store_aligned(row);
        }
      }
    }
  }
  return {xsimd::reduce_min(least), xsimd::reduce_max(most)};
}

// In two passes over a strip, as for a table.
void octave_series(const OctaveSeries* series, int first, std::size_t count, const double* z,
                   std::size_t n, double* out) {
  constexpr std::size_t kStrip = 64;
  alignas(64) double places[kStrip];
  alignas(64) std::uint64_t offsets[kStrip];
  for (std::size_t start = 0; start < n; start += kStrip) {
    const std::size_t size = n - start < kStrip ? n - start : kStrip;
    for (std::size_t i = 0; i < size; i += kLanes) {
      const Vec value = i + kLanes <= size ? Vec::load_unaligned(z + start + i)
                                           : load_some(z + start + i, size - i);
      const Bits octave = (bits_of(xsimd::abs(value)) >> 52) - Bits(first + 1023);
      static_assert(sizeof(OctaveSeries) == 1 << 7);
      (xsimd::min(octave, Bits(count - 1)) << 7).store_aligned(offsets + i);
      place_in_octave(value).store_aligned(places + i);
    }
    for (std::size_t i = 0; i < size; i += kLanes) {
      const Vec u = Vec::load_aligned(places + i), u2 = u * u, u4 = u2 * u2;
      Vec halves[2];
#pragma GCC unroll 2
      for (int half = 0; half < 2; ++half) {
        const double* rows[kLanes];
#pragma GCC unroll 8
        for (std::size_t lane = 0; lane < kLanes; ++lane)
          rows[lane] = series->terms + offsets[i + lane] / sizeof(double) + half * kPanelTerms;
        Vec c[kPanelTerms];
        load_columns(rows, c);
        halves[half] =
            xsimd::fma(xsimd::fma(xsimd::fma(c[7], u, c[6]), u2, xsimd::fma(c[5], u, c[4])), u4,
                       xsimd::fma(xsimd::fma(c[3], u, c[2]), u2, xsimd::fma(c[1], u, c[0])));
      }
      const Vec value = xsimd::fma(halves[1], u4 * u4, halves[0]);
      i + kLanes <= size ? value.store_unaligned(out + start + i)
                         : store_some(value, size - i, out + start + i);
    }
  }
}

}  // namespace

NONSTAT_KERNELS(MomentKernels, add_moments, octave_series)

}  // namespace nonstat::core
