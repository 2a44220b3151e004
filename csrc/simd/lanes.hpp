// Elementary functions on a vector of doubles.
//
// xsimd supplies the vectors. Its exp fails near both ends of the range, and it has neither
// e^x - 1 - x nor log(1 + x) - x, which keep integrands exact at large N and df.
#pragma once

#include "runtime/compiler.hpp"

// The portable set has the vectors of the compiler's baseline, or plain loops where that has none.
#ifndef NONSTAT_BASELINE_VECTORS
#define XSIMD_WITH_EMULATED 1
#define XSIMD_DEFAULT_ARCH emulated<128>
#endif
#include <cstddef>
#include <cstdint>
#include <xsimd/xsimd.hpp>

namespace nonstat::core {
namespace {

#if defined(__AVX512DQ__)
using Arch = xsimd::avx512dq;
#elif defined(__AVX2__)
using Arch = xsimd::fma3<xsimd::avx2>;
#else
using Arch = xsimd::default_arch;
#endif

using Vec = xsimd::batch<double, Arch>;
using Bits = xsimd::batch<std::uint64_t, Arch>;
using Mask = Vec::batch_bool_type;
constexpr std::size_t kLanes = Vec::size;

NONSTAT_INLINE Bits bits_of(Vec x) { return xsimd::bitwise_cast<std::uint64_t>(x); }
NONSTAT_INLINE Vec from_bits(Bits x) { return xsimd::bitwise_cast<double>(x); }

NONSTAT_INLINE Vec polynomial(Vec, double c) { return Vec(c); }
template <class... Rest>
NONSTAT_INLINE Vec polynomial(Vec x, double c, Rest... rest) {
  return xsimd::fma(polynomial(x, rest...), x, Vec(c));
}

NONSTAT_INLINE Vec lane_numbers() {
  alignas(64) static constexpr double kNumbers[8] = {0, 1, 2, 3, 4, 5, 6, 7};
  return Vec::load_aligned(kNumbers);
}

// Keeps NaN.
NONSTAT_INLINE Vec clamp(Vec x, double low, double high) {
  return xsimd::select(x > Vec(high), Vec(high), xsimd::select(x < Vec(low), Vec(low), x));
}

// Up to kLanes values; the first fills the other lanes.
NONSTAT_INLINE Vec load_some(const double* x, std::size_t n) {
  alignas(64) double lanes[kLanes];
  for (std::size_t i = 0; i < kLanes; ++i) lanes[i] = x[i < n ? i : 0];
  return Vec::load_aligned(lanes);
}

// The next vector of an array that has n values left.
NONSTAT_INLINE Vec load_up_to(const double* x, std::size_t n) {
  return n >= kLanes ? Vec::load_unaligned(x) : load_some(x, n);
}

NONSTAT_INLINE void store_some(Vec x, std::size_t n, double* out) {
  alignas(64) double lanes[kLanes];
  x.store_aligned(lanes);
  for (std::size_t i = 0; i < kLanes; ++i) {
    if (i < n) out[i] = lanes[i];
  }
}

NONSTAT_INLINE void store_up_to(Vec x, std::size_t n, double* out) {
  n >= kLanes ? x.store_unaligned(out) : store_some(x, n, out);
}

// Loops with two passes take so many points at a time, so that each pass has a short chain.
constexpr std::size_t kStrip = 64;

NONSTAT_INLINE Mask is_normal(Vec x) {
  return (xsimd::abs(x) >= Vec(0x1p-1022)) & (xsimd::abs(x) < Vec(builtin::kInf));
}

// Where |x| lies, from -1 to 1, in one of the 2^bits equal cells of its octave.
NONSTAT_INLINE Vec coordinate_in_cell(Vec x, int bits) {
  constexpr std::uint64_t kMantissa = 0x000fffffffffffff, kTwo = 0x4000000000000000;
  return from_bits(((bits_of(x) << bits) & kMantissa) | kTwo) - 3.0;
}

// out = f(in...), a vector at a time.
template <class F, class... In>
NONSTAT_INLINE void map(std::size_t n, double* out, F f, In... in) {
  std::size_t i = 0;
  for (; i + kLanes <= n; i += kLanes) f(Vec::load_unaligned(in + i)...).store_unaligned(out + i);
  if (i < n) store_some(f(load_some(in + i, n - i)...), n - i, out + i);
}

constexpr double kLn2High = 0x1.62e42fee00000p-1;  // times an integer below 2^20 it is exact
constexpr double kLn2Low = 0x1.a39ef35793c76p-33;
constexpr double kRounder = 0x1.8p52 + 1023;  // adding it leaves a biased exponent in the low bits

// x = k log 2 + r, with e^r - 1 - r = even + odd.
struct Reduced {
  Vec k, r, even, odd;

  explicit NONSTAT_INLINE Reduced(Vec x) {
    k = xsimd::fma(x, Vec(1.4426950408889634), Vec(kRounder)) - kRounder;
    *this = Reduced(k, xsimd::fnma(k, Vec(kLn2Low), xsimd::fnma(k, Vec(kLn2High), x)));
  }

  NONSTAT_INLINE Reduced(Vec whole, Vec rest) : k(whole), r(rest) {
    const Vec s = r * r;
    even = s * polynomial(s, 1. / 2, 1. / 24, 1. / 720, 1. / 40320, 1. / 3628800, 1. / 479001600);
    odd = (s * r) *
          polynomial(s, 1. / 6, 1. / 120, 1. / 5040, 1. / 362880, 1. / 39916800, 1. / 6227020800);
  }

  NONSTAT_INLINE Vec exp_r() const { return 1.0 + (r + (even + odd)); }
};

// 2^k for the k nearest to the argument, |k| <= 1022.
NONSTAT_INLINE Vec power_of_two(Vec k) { return from_bits(bits_of(k + kRounder) << 52); }

// Sums of e^x then meet no subnormal numbers.
NONSTAT_INLINE Vec above_underflow(Vec x) { return xsimd::select(x < Vec(-600), Vec(-600), x); }

// e^x for x < 700, and at least e^-600.
NONSTAT_INLINE Vec bounded_exp(Vec x) {
  const Reduced e(above_underflow(x));
  return e.exp_r() * power_of_two(e.k);
}

// e^x, with gradual underflow and overflow to infinity.
NONSTAT_INLINE Vec exp(Vec x) {
  if (NONSTAT_EXPECT(xsimd::all(xsimd::abs(x) < Vec(700)), 1)) {
    const Reduced e(x);
    return e.exp_r() * power_of_two(e.k);
  }
  const Reduced e(clamp(x, -750, 710));
  const Vec half = (e.k * 0.5 + kRounder) - kRounder;
  return e.exp_r() * power_of_two(half) * power_of_two(e.k - half);
}

// e^v - 1 - v at v = direction * x, for |x| <= 700.
NONSTAT_INLINE Vec expm1mx(const Reduced& e, Vec x, Vec direction) {
  const Vec rest = xsimd::fma(direction, e.odd, e.even);
  const Vec scale = power_of_two(direction * e.k);
  const Vec far =
      xsimd::fma(scale, xsimd::fma(direction, e.r, rest), xsimd::fnma(direction, x, scale - 1.0));
  return xsimd::select(e.k == Vec(0), rest, far);
}

// log(1 + z) for finite z >= -1/2, as k log 2 + log(1 + f); f is z itself where k is 0.
struct Log1p {
  Vec k, f, s;

  Log1p() = default;
  explicit NONSTAT_INLINE Log1p(Vec z) : Log1p(z, bits_of(1.0 + z)) {}
  // Given the bits of 1 + z, which may be any positive normal number.
  NONSTAT_INLINE Log1p(Vec z, Bits sum) {
    constexpr std::uint64_t kOne = 0x3ff0000000000000, kRootHalf = 0x3fe6a09e667f3bcd;
    const Bits exponent = (sum + (kOne - kRootHalf)) >> 52;
    k = from_bits(exponent | bits_of(Vec(0x1p52))) - (0x1p52 + 1023);
    f = xsimd::select(k == Vec(0), z, from_bits(sum + kOne - (exponent << 52)) - 1.0);
    s = ratio(f);
  }
  // Where k is known to be 0.
  NONSTAT_INLINE Log1p(Vec z, Vec its_ratio) : k(0), f(z), s(its_ratio) {}

  static NONSTAT_INLINE Vec ratio(Vec f) { return f / (2.0 + f); }

  // log(1 + f) - f, from log(1 + f) = 2 atanh(s).
  NONSTAT_INLINE Vec minus_fraction() const {
    const Vec w = s * s, w2 = w * w;
    const Vec tail = xsimd::fma(polynomial(w2, 2. / 5, 2. / 9, 2. / 13, 2. / 17), w,
                                polynomial(w2, 2. / 3, 2. / 7, 2. / 11, 2. / 15, 2. / 19));
    return s * xsimd::fms(tail, w, f);
  }
  NONSTAT_INLINE Vec straight() const { return xsimd::fma(k, Vec(kLn2High + kLn2Low), f); }
  NONSTAT_INLINE Vec value() const { return straight() + minus_fraction(); }
};

// log x for a positive normal x.
NONSTAT_INLINE Vec log(Vec x) { return Log1p(x - 1.0, bits_of(x)).value(); }

// (1 + z)^(-1/2) for 1 + z within a factor sqrt(2) of 1: a series, and two steps of third order.
NONSTAT_INLINE Vec inverse_root_1p(Vec z) {
  const Vec x = 1.0 + z;
  Vec root = polynomial(z, 1., -1. / 2, 3. / 8, -5. / 16);
  for (int step = 0; step < 2; ++step) {
    const Vec miss = xsimd::fnma(x * root, root, Vec(1));
    root = xsimd::fma(root * miss, polynomial(miss, 1. / 2, 3. / 8), root);
  }
  return root;
}

// log(1 + e^x)
NONSTAT_INLINE Vec softplus(Vec x) {
  return xsimd::max(x, Vec(0)) + Log1p(exp(-xsimd::abs(x))).value();
}

NONSTAT_INLINE Vec sigmoid(Vec logit) {
  const Vec e = exp(-xsimd::abs(logit));
  return xsimd::select(logit > Vec(0), Vec(1), e) / (1.0 + e);
}

NONSTAT_INLINE Vec log_sigmoid(Vec logit) {
  return xsimd::select(xsimd::isnan(logit), logit, 0.0 - softplus(-logit));
}

inline double dot(const double* a, const double* b, std::size_t n) {
  Vec sum(0);
  std::size_t i = 0;
  for (; i + kLanes <= n; i += kLanes) {
    sum = xsimd::fma(Vec::load_unaligned(a + i), Vec::load_unaligned(b + i), sum);
  }
  double total = xsimd::reduce_add(sum);
  for (; i < n; ++i) total += a[i] * b[i];
  return total;
}

}  // namespace
}  // namespace nonstat::core
