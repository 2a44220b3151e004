// All that the code asks of a compiler beyond standard C++; cmake/Compiler.cmake has the flags.
//
// Each function has internal linkage, unlike those of <cmath>, so that the vector kernels may call
// it; see simd/dispatch.hpp. NONSTAT_PLAIN_CXX makes GCC take the branch of other compilers.
#pragma once

#include <math.h>

#include <cstdint>

#if defined(__GNUC__) && !defined(NONSTAT_PLAIN_CXX)
#define NONSTAT_GNU
#endif

#ifdef NONSTAT_GNU
#define NONSTAT_INLINED __attribute__((always_inline))  // also after a lambda's parameters
#define NONSTAT_INLINE inline NONSTAT_INLINED
#define NONSTAT_NOINLINE __attribute__((noinline))
#define NONSTAT_PRAGMA(text) _Pragma(#text)
#define NONSTAT_UNROLL(times) NONSTAT_PRAGMA(GCC unroll times)
#define NONSTAT_EXPECT(condition, outcome) __builtin_expect(condition, outcome)
#define NONSTAT_BUILTIN(name) __builtin_##name
#else
#define NONSTAT_INLINED
#ifdef _MSC_VER
#define NONSTAT_INLINE __forceinline
#else
#define NONSTAT_INLINE inline
#endif
#define NONSTAT_NOINLINE
#define NONSTAT_UNROLL(times)
#define NONSTAT_EXPECT(condition, outcome) (condition)
#define NONSTAT_BUILTIN(name) ::name
#endif

#if defined(__aarch64__) || defined(_M_ARM64)
#define NONSTAT_NEON
#endif
#if defined(NONSTAT_NEON) || defined(__SSE2__) || defined(_M_X64)
#define NONSTAT_BASELINE_VECTORS
#endif
#if defined(NONSTAT_NEON) || defined(__FMA__) || defined(__AVX2__)
#define NONSTAT_FMA
#endif

namespace nonstat::core::builtin {

inline constexpr double kNaN = NAN, kInf = HUGE_VAL;

static NONSTAT_INLINE double fabs(double x) { return NONSTAT_BUILTIN(fabs)(x); }
static NONSTAT_INLINE double exp(double x) { return NONSTAT_BUILTIN(exp)(x); }
static NONSTAT_INLINE double log(double x) { return NONSTAT_BUILTIN(log)(x); }
static NONSTAT_INLINE double log1p(double x) { return NONSTAT_BUILTIN(log1p)(x); }
static NONSTAT_INLINE bool is_nan(double x) { return x != x; }
static NONSTAT_INLINE bool is_inf(double x) { return fabs(x) == kInf; }
static NONSTAT_INLINE bool is_finite(double x) { return fabs(x) < kInf; }

#ifdef NONSTAT_GNU
static NONSTAT_INLINE void prefetch(const void* at) { __builtin_prefetch(at); }
static NONSTAT_INLINE int lowest_bit(std::uint64_t bits) { return __builtin_ctzll(bits); }

using Pair = double __attribute__((vector_size(16)));
#else
static NONSTAT_INLINE void prefetch(const void*) {}
static inline int lowest_bit(std::uint64_t bits) {
  return bits & 1 ? 0 : 1 + lowest_bit(bits >> 1);
}

struct Pair {
  double lanes[2];

  double operator[](int i) const { return lanes[i]; }
  friend Pair operator*(Pair a, Pair b) { return {a[0] * b[0], a[1] * b[1]}; }
  friend Pair operator-(double a, Pair b) { return {a - b[0], a - b[1]}; }
};
#endif

}  // namespace nonstat::core::builtin
