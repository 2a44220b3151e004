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

void octave_series(const double* series, int first, const double* z, std::size_t n, double* out) {
  map(
      n, out,
      [=](Vec value) __attribute__((always_inline)) {
        alignas(64) std::uint64_t exponents[kLanes];
        (bits_of(xsimd::abs(value)) >> 52).store_aligned(exponents);
        const Vec u = place_in_octave(value);
        Vec last(0), before(0);  // Clenshaw's recurrence
        for (int top = kMoments - kPanelTerms; top >= 0; top -= kPanelTerms) {
          const double* rows[kLanes];
          for (std::size_t lane = 0; lane < kLanes; ++lane) {
            rows[lane] = series + (exponents[lane] - (first + 1023)) * kMoments + top;
          }
          Vec c[kPanelTerms];
          load_columns(rows, c);
          for (int k = kPanelTerms - 1; k >= 0; --k) {
            const Vec next = xsimd::fma(u + u, last, c[k] - before);
            before = last;
            last = next;
          }
        }
        return xsimd::fnma(u, before, last);
      },
      z);
}

}  // namespace

NONSTAT_KERNELS(MomentKernels, add_moments, octave_series)

}  // namespace nonstat::core
