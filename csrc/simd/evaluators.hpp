// Evaluation of tables, and the maps from tabulated values to densities and probabilities.
// The including unit defines load_columns(), the one step that needs its own shuffles.
#pragma once

#include "simd/lanes.hpp"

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

void exp_affine(const double* x, double slope, double offset, std::size_t n, double* out) {
  map(
      n, out,
      [=](Vec v)
          __attribute__((always_inline)) { return exp(xsimd::fma(v, Vec(slope), Vec(offset))); },
      x);
}

NONSTAT_INLINE Vec sigmoid(Vec logit) {
  const Vec e = exp(-xsimd::abs(logit));
  return xsimd::select(logit > Vec(0), Vec(1), e) / (1.0 + e);
}

NONSTAT_INLINE Vec log_sigmoid(Vec logit) {
  return xsimd::select(xsimd::isnan(logit), logit, 0.0 - softplus(-logit));
}

void logistic(const double* logit, double sign, bool log, std::size_t n, double* out) {
  if (log) return map(n, out, [=](Vec v) { return log_sigmoid(sign * v); }, logit);
  map(n, out, [=](Vec v) __attribute__((always_inline)) { return sigmoid(sign * v); }, logit);
}

// Near the centre 1 + e rounds monotonically, and the logit there is relatively exact.
NONSTAT_INLINE Vec half_tail(Vec logit) { return 0.5 * sigmoid(-logit); }

void symmetric_probability(const double* logit, const double* x, double loc, double sign, bool log,
                           std::size_t n, double* out) {
  const auto is_upper = [=](Vec at) { return sign * (at - loc) > Vec(0); };
  if (log) {
    return map(
        n, out,
        [=](Vec v, Vec at) {
          return xsimd::select(is_upper(at), Log1p(-half_tail(v)).value(),
                               log_sigmoid(-v) - (kLn2High + kLn2Low));
        },
        logit, x);
  }
  map(
      n, out,
      [=](Vec v, Vec at) __attribute__((always_inline)) {
        const Vec tail = half_tail(v);
        return xsimd::select(is_upper(at), 1.0 - tail, tail);
      },
      logit, x);
}

void odds(const double* p, bool symmetric, std::size_t n, double* out) {
  map(
      n, out,
      [=](Vec v) {
        if (symmetric) v = 2.0 * xsimd::select(v > Vec(0.5), 1.0 - v, v);
        return v / (1.0 - v);
      },
      p);
}

bool standardise(const double* x, const double* loc, const double* scale, std::size_t n, double* z,
                 double* log_scale) {
  constexpr double kLeast = 0x1p-1022, kInfinite = __builtin_inf();
  Vec::batch_bool_type usual(true);
  map(
      n, z,
      [&](Vec at, Vec centre, Vec unit) __attribute__((always_inline)) {
        const Vec ratio = (at - centre) / unit, size = xsimd::abs(ratio);
        usual = usual & (size >= Vec(kLeast)) & (size < Vec(kInfinite)) & (unit >= Vec(kLeast));
        return ratio;
      },
      x, loc, scale);
  if (log_scale)
    map(n, log_scale, [](Vec unit) __attribute__((always_inline)) { return log(unit); }, scale);
  return xsimd::all(usual);
}

void place(const double* magnitude, const double* p, double loc, double scale, std::size_t n,
           double* out) {
  map(
      n, out,
      [=](Vec size, Vec v) {
        return loc + size * xsimd::select(v < Vec(0.5), Vec(-scale), Vec(scale));
      },
      magnitude, p);
}

}  // namespace
}  // namespace nonstat::core
