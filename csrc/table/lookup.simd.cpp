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
struct Strip {
  alignas(64) double x[kStrip], coordinate[kStrip];
  alignas(64) std::uint64_t place[kStrip];  // the top bits of z, times the size of a panel
};

NONSTAT_INLINE void locate_standardised(const Lookup& table, Vec signed_z, Strip& strip,
                                        std::size_t i) {
  const Bits z = bits_of(xsimd::abs(table.even ? signed_z : xsimd::max(signed_z, Vec(0))));
  ((z >> (52 - table.bits)) << 6).store_aligned(strip.place + i);
  coordinate_in_cell(from_bits(z), table.bits).store_aligned(strip.coordinate + i);
}

NONSTAT_INLINE void locate(const Lookup& table, Vec x, Strip& strip, std::size_t i) {
  locate_standardised(table, (x - table.loc) * table.inverse_scale, strip, i);
  x.store_aligned(strip.x + i);
}

NONSTAT_INLINE Vec evaluate(const Lookup& table, const Strip& strip, std::size_t i) {
  const double* rows[kLanes];
  NONSTAT_UNROLL(8)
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
NONSTAT_INLINE void prefetch(const void* x, const void* out) {
  constexpr std::uintptr_t kAhead = 2048;  // bytes; past the end of an array it does no harm
  builtin::prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(x) + kAhead));
  builtin::prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(out) + kAhead));
}

// Values at loc and gaps are common in data, so they are settled here, a vector at a time. Returns
// whether any other point of the strip has missed.
NONSTAT_INLINE bool settle(const Lookup& table, const Strip& strip, std::size_t size, double* out) {
  Mask missed(false);
  const auto settled = [&](Vec x, Vec value) NONSTAT_INLINED {
    value = xsimd::select(x == Vec(table.loc), Vec(table.at_loc), value);
    missed = missed | (xsimd::isnan(value) & !xsimd::isnan(x));
    return value;
  };
  map(size, out, settled, strip.x, out);
  return xsimd::any(missed);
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
    if (NONSTAT_EXPECT(xsimd::any(xsimd::isnan(witness)), 0) &&
        settle(table, strip, size, out + start)) {
      for (std::size_t i = 0; i < size; ++i) {
        misses[missed] = {start + i, strip.x[i]};
        missed += builtin::is_nan(out[start + i]) && !builtin::is_nan(strip.x[i]);
      }
    }
  }
  return missed;
}

// As settle(), for points with placements of their own.
NONSTAT_INLINE bool settle_placed(const Lookup& table, const PointPlacements& at, const double* x,
                                  std::size_t size, double* out) {
  Mask missed(false);
  const auto settled = [&](Vec point, Vec loc, Vec inverse, Vec log_scale,
                           Vec value) NONSTAT_INLINED {
    value = xsimd::select(point == loc, table.at_loc - log_scale, value);
    const Mask valid = xsimd::abs(loc) < Vec(builtin::kInf) * inverse;
    missed = missed | !valid | (xsimd::isnan(value) & !xsimd::isnan(point));
    return value;
  };
  map(size, out, settled, x, at.loc, at.inverse_scale, at.log_scale, out);
  return xsimd::any(missed);
}

bool lookup_placed(const Lookup& given, const PointPlacements& places, const double* x,
                   std::size_t n, double* out) {
  const Lookup table = given;
  Strip strip;
  for (std::size_t start = 0; start < n; start += kStrip, x += kStrip, out += kStrip) {
    const PointPlacements at{places.loc + start, places.inverse_scale + start,
                             places.log_scale + start};
    const std::size_t size = n - start < kStrip ? n - start : kStrip;
    const std::size_t whole = size - size % kLanes;
    const auto locate_some = [&](std::size_t i, std::size_t count) NONSTAT_INLINED {
      const Vec distance = load_up_to(x + i, count) - load_up_to(at.loc + i, count);
      locate_standardised(table, distance * load_up_to(at.inverse_scale + i, count), strip, i);
    };
    Vec witness(0);  // becomes NaN with any value
    const auto evaluate_some = [&](std::size_t i, std::size_t count) NONSTAT_INLINED {
      prefetch(x + i, out + i);
      const Vec value = evaluate(table, strip, i) - load_up_to(at.log_scale + i, count);
      store_up_to(value, count, out + i);
      witness += value;
    };
    for (std::size_t i = 0; i < whole; i += kLanes) locate_some(i, kLanes);
    for (std::size_t i = 0; i < whole; i += kLanes) evaluate_some(i, kLanes);
    if (whole < size) {
      locate_some(whole, size - whole);
      evaluate_some(whole, size - whole);
    }
    if (NONSTAT_EXPECT(xsimd::any(xsimd::isnan(witness)), 0) &&
        settle_placed(table, at, x, size, out))
      return false;
  }
  return true;
}

using FloatBits = xsimd::batch<std::uint32_t, Arch>;

struct FloatStrip {
  static constexpr std::size_t kSize = 2 * kStrip;
  alignas(64) float x[kSize], coordinate[kSize];
  alignas(
      64) std::uint32_t place[kSize];  // the top bits of the distance, times the size of a cubic
};

// A steep function would magnify the rounding of x - loc, so what that loses joins the coordinate.
NONSTAT_INLINE void locate(const FloatLookup& table, Floats x, FloatStrip& strip, std::size_t i) {
  constexpr std::uint32_t kMantissa = 0x007fffff, kTwo = 0x40000000, kSignAndExponent = 0xff800000;
  const auto bits = [](Floats v) { return xsimd::bitwise_cast<std::uint32_t>(v); };
  const auto number = [](FloatBits v) { return xsimd::bitwise_cast<float>(v); };
  Floats distance = x, lost(0);
  if (table.loc_high != 0 || table.loc_low != 0) {
    const Floats rough = x - table.loc_high, from_loc = rough - x;
    const Floats rest = ((x - (rough - from_loc)) - (table.loc_high + from_loc)) - table.loc_low;
    distance = rough + rest;
    const Floats inverse = number(0x7f000000u - (bits(distance) & kSignAndExponent));  // +-2^-e
    lost = (rest - (distance - rough)) * inverse * static_cast<float>(2 << kCubicBits);
  }
  const FloatBits z = bits(xsimd::abs(distance));
  ((z >> (23 - kCubicBits)) << 4).store_aligned(strip.place + i);
  ((number(((z << kCubicBits) & kMantissa) | kTwo) - 3.0f) + lost)
      .store_aligned(strip.coordinate + i);
  x.store_aligned(strip.x + i);
}

NONSTAT_INLINE Floats evaluate(const FloatLookup& table, const FloatStrip& strip, std::size_t i) {
  Floats c[4];
  load_columns(
      [&](std::size_t lane) NONSTAT_INLINED {
        const std::uintptr_t place = strip.place[i + lane];
        const std::uintptr_t* octave = table.octaves + (place >> (kCubicBits + 4));
        return reinterpret_cast<const float*>(__atomic_load_n(octave, __ATOMIC_ACQUIRE) + place);
      },
      c);
  const Floats u = Floats::load_aligned(strip.coordinate + i);
  return xsimd::fma(xsimd::fma(xsimd::fma(c[3], u, c[2]), u, c[1]), u, c[0]);
}

std::size_t lookup_floats(const FloatLookup& given, const float* x, std::size_t n, float* out,
                          FloatMiss* misses) {
  constexpr std::size_t kSize = FloatStrip::kSize;
  const FloatLookup table = given;
  std::size_t missed = 0;
  FloatStrip strip;
  for (std::size_t start = 0; start < n; start += kSize) {
    const std::size_t size = n - start < kSize ? n - start : kSize;
    float padded[kSize];  // a short strip is filled up with its first point
    const float* from = x + start;
    float* const to = size < kSize ? padded : out + start;
    if (size < kSize) {
      for (std::size_t i = 0; i < kSize; ++i) padded[i] = from[i < size ? i : 0];
      from = padded;
    }
    for (std::size_t i = 0; i < size; i += Floats::size)
      locate(table, Floats::load_unaligned(from + i), strip, i);
    Floats witness(0);
    for (std::size_t i = 0; i < size; i += Floats::size) {
      prefetch(from + i, to + i);
      const Floats value = evaluate(table, strip, i);
      value.store_unaligned(to + i);
      witness += value;
    }
    for (std::size_t i = 0; size < kSize && i < size; ++i) out[start + i] = padded[i];
    if (NONSTAT_EXPECT(xsimd::any(xsimd::isnan(witness)), 0)) {
      for (std::size_t i = 0; i < size; ++i) {
        misses[missed] = {static_cast<std::uint16_t>(start + i),
                          static_cast<std::uint16_t>(strip.place[i] >> (kCubicBits + 4)),
                          strip.x[i]};
        missed += builtin::is_nan(out[start + i]);
      }
    }
  }
  return missed;
}

template <std::size_t kWays>
NONSTAT_INLINE void combine_columns(const double* rows, const double* factors, std::size_t n,
                                    std::size_t width, double* out) {
  // A few columns take their rows in turns, so that no sum waits for the one before.
  constexpr std::size_t kTurns = kWays < 8 ? 2 : 1;
  Vec sums[kTurns][kWays];
  for (auto& turn : sums) {
    for (Vec& sum : turn) sum = Vec(0);
  }
  const auto add = [&](std::size_t j, Vec* own) NONSTAT_INLINED {
    NONSTAT_UNROLL(8)
    for (std::size_t w = 0; w < kWays; ++w)
      own[w] =
          xsimd::fma(Vec(factors[j]), Vec::load_aligned(rows + j * width + w * kLanes), own[w]);
  };
  for (std::size_t j = 0; j + kTurns <= n; j += kTurns) {
    add(j, sums[0]);
    if (kTurns > 1) add(j + 1, sums[kTurns - 1]);
  }
  if (n % kTurns) add(n - 1, sums[0]);
  for (std::size_t w = 0; w < kWays; ++w)
    (kTurns > 1 ? sums[0][w] + sums[kTurns - 1][w] : sums[0][w]).store_aligned(out + w * kLanes);
}

void combine(const double* rows, const double* factors, std::size_t n, std::size_t width,
             double* out) {
  std::size_t i = 0;
  for (; i + 8 * kLanes <= width; i += 8 * kLanes)
    combine_columns<8>(rows + i, factors, n, width, out + i);
  for (; i + 4 * kLanes <= width; i += 4 * kLanes)
    combine_columns<4>(rows + i, factors, n, width, out + i);
  for (; i < width; i += kPanelTerms)
    combine_columns<kPanelTerms / kLanes>(rows + i, factors, n, width, out + i);
}

}  // namespace

NONSTAT_KERNELS(TableKernels, series, lookup, lookup_placed, lookup_floats, combine)

}  // namespace nonstat::core
