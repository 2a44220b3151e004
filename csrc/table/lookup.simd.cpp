#include "table/lookup.simd.hpp"

#include "simd/lanes.hpp"
#include "simd/transpose.hpp"

namespace nonstat::core {
namespace {

// Clenshaw's recurrence on `kWays` vectors at once, which hides its latency.
template <std::size_t kWays>
NONSTAT_INLINE void clenshaw(const double* c, Vec (&x)[kWays]) {
  Vec last[kWays], before[kWays];
  for (std::size_t w = 0; w < kWays; ++w) last[w] = before[w] = Vec(0);
  for (int k = kSeriesTerms - 1; k > 0; --k) {
    for (std::size_t w = 0; w < kWays; ++w) {
      const Vec next = xsimd::fma(x[w] + x[w], last[w], c[k] - before[w]);
      before[w] = last[w];
      last[w] = next;
    }
  }
  for (std::size_t w = 0; w < kWays; ++w) x[w] = xsimd::fma(x[w], last[w], c[0] - before[w]);
}

void series(const double* c, double centre, double inverse_half, const double* t, std::size_t n,
            double* out) {
  constexpr std::size_t kWays = 4;
  std::size_t i = 0;
  for (; i + kWays * kLanes <= n; i += kWays * kLanes) {
    Vec x[kWays];
    for (std::size_t w = 0; w < kWays; ++w) {
      x[w] = (Vec::load_unaligned(t + i + w * kLanes) - centre) * inverse_half;
    }
    clenshaw(c, x);
    for (std::size_t w = 0; w < kWays; ++w) x[w].store_unaligned(out + i + w * kLanes);
  }
  map(
      n - i, out + i,
      [&](Vec at) {
        Vec x[1] = {(at - centre) * inverse_half};
        clenshaw(c, x);
        return x[0];
      },
      t + i);
}

// A lookup takes two passes over a strip of points, each with a short dependency chain: first
// the panel and the coordinate in it, then the polynomial.
constexpr std::size_t kStrip = 64;

struct Strip {
  alignas(64) double x[kStrip], coordinate[kStrip];
  alignas(64) std::uint64_t place[kStrip];  // the top bits of z, times the size of a panel
};

NONSTAT_INLINE void locate(const Lookup& table, Vec x, Strip& strip, std::size_t i) {
  constexpr std::uint64_t kMantissa = 0x000fffffffffffff, kTwo = 0x4000000000000000;
  const Vec signed_z = (x - table.loc) * table.inverse_scale;
  const Bits z = bits_of(xsimd::abs(table.even ? signed_z : xsimd::max(signed_z, Vec(0))));
  ((z >> (52 - table.bits)) << 6).store_aligned(strip.place + i);
  (from_bits(((z << table.bits) & kMantissa) | kTwo) - 3.0).store_aligned(strip.coordinate + i);
  x.store_aligned(strip.x + i);
}

NONSTAT_INLINE Vec evaluate(const Lookup& table, const Strip& strip, std::size_t i) {
  const double* rows[kLanes];
#pragma GCC unroll 8
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    const std::uint64_t place = strip.place[i + lane];
    const std::uintptr_t* octave = table.octaves + (place >> (table.bits + 6));
    rows[lane] = reinterpret_cast<const double*>(__atomic_load_n(octave, __ATOMIC_ACQUIRE) +
                                                 static_cast<std::uintptr_t>(place));
  }
  Vec c[kPanelTerms];
  load_columns(rows, c);
  const Vec u = Vec::load_aligned(strip.coordinate + i), u2 = u * u;
  Vec sum = xsimd::fma(c[7], u, c[6]);
  sum = xsimd::fma(sum, u2, xsimd::fma(c[5], u, c[4]));
  sum = xsimd::fma(sum, u2, xsimd::fma(c[3], u, c[2]));
  return xsimd::fma(xsimd::fma(sum, u, c[1]), u, c[0]) + table.offset;
}

// The first pass reads in a burst, which would wait for memory unless the second has asked ahead.
NONSTAT_INLINE void prefetch(const double* x, const double* out) {
  constexpr std::uintptr_t kAhead = 2048;  // bytes; past the end of an array it does no harm
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(x) + kAhead));
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(out) + kAhead));
}

std::size_t lookup(const Lookup& given, const double* x, std::size_t n, double* out, Miss* misses) {
  const Lookup table = given;
  std::size_t missed = 0;
  Strip strip;
  for (std::size_t start = 0; start < n; start += kStrip) {
    const std::size_t size = n - start < kStrip ? n - start : kStrip;
    const std::size_t whole = size - size % kLanes;
    for (std::size_t i = 0; i < whole; i += kLanes) {
      locate(table, Vec::load_unaligned(x + start + i), strip, i);
    }
    Vec witness(0);  // becomes NaN with any value
    for (std::size_t i = 0; i < whole; i += kLanes) {
      prefetch(x + start + i, out + start + i);
      const Vec value = evaluate(table, strip, i);
      value.store_unaligned(out + start + i);
      witness += value;
    }
    if (whole < size) {
      locate(table, load_some(x + start + whole, size - whole), strip, whole);
      const Vec value = evaluate(table, strip, whole);
      store_some(value, size - whole, out + start + whole);
      witness += value;
    }
    if (__builtin_expect(xsimd::any(xsimd::isnan(witness)), 0)) {
      for (std::size_t i = 0; i < size; ++i) {
        misses[missed] = {start + i, strip.x[i]};
        missed += __builtin_isnan(out[start + i]);
      }
    }
  }
  return missed;
}

}  // namespace

NONSTAT_KERNELS(TableKernels, series, lookup)

}  // namespace nonstat::core
