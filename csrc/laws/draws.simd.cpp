#include "laws/draws.simd.hpp"

#include <cstring>

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

constexpr std::uint64_t kGolden = 0x9e3779b97f4a7c15;

NONSTAT_INLINE std::uint64_t mixed(std::uint64_t z) {
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

void keys(std::uint64_t seed, std::uint64_t first, std::uint64_t step, std::size_t n,
          std::uint64_t* out) {
  const std::uint64_t start = mixed(seed + kGolden);
  for (std::size_t i = 0; i < n; ++i) out[i] = mixed(start + (first + i * step) * kGolden);
}

// Number `count` of each key's stream, at the middle of one of 2^52 cells.
void uniforms_at(const std::uint64_t* keys, unsigned stream, std::uint64_t count, std::size_t n,
                 double* out) {
  const std::uint64_t offset = ((std::uint64_t{stream} << 32) + count + 1) * kGolden;
  for (std::size_t i = 0; i < n; ++i) {
    const std::uint64_t bits = mixed(keys[i] + offset) >> 12 | 0x3ff0000000000000;
    double from_1_to_2;
    std::memcpy(&from_1_to_2, &bits, sizeof bits);
    out[i] = from_1_to_2 - (1 - 0x1p-53);
  }
}

// By Box and Muller, from the numbers `count` and `count` + 1. The sine comes from a third of its
// angle, where the series reaches rounding.
void normals_at(const std::uint64_t* keys, unsigned stream, std::uint64_t count, std::size_t n,
                double* out) {
  double turn[kMostDraws];
  uniforms_at(keys, stream, count, n, out);
  uniforms_at(keys, stream, count + 1, n, turn);
  map(n, out, [](Vec u) NONSTAT_INLINED { return log(u); }, out);
  map(
      n, out,
      [](Vec log_u, Vec u) NONSTAT_INLINED {
        const Vec r = (u - 0.5) * 1.04719755119659774615;
        const Vec sin = r * polynomial(r * r, 1., -1. / 6, 1. / 120, -1. / 5040, 1. / 362880,
                                       -1. / 39916800, 1. / 6227020800);
        return xsimd::sqrt(-2.0 * log_u) * sin * xsimd::fnma(4.0 * sin, sin, Vec(3));
      },
      out, turn);
}

void uniforms(const std::uint64_t* keys, unsigned stream, std::size_t n, double* out) {
  uniforms_at(keys, stream, 0, n, out);
}

void normals(const std::uint64_t* keys, unsigned stream, std::size_t n, double* out) {
  normals_at(keys, stream, 0, n, out);
}

// Marsaglia and Tsang (2000): with d = a - 1/3 and a normal x, d (1 + x / sqrt(9 d))^3 is kept 95%
// of the time or more. A shape below 1 is raised by 1, and a power of a uniform number undoes that.
void log_gammas(const std::uint64_t* keys, unsigned stream, const double* shapes, std::size_t n,
                double* out) {
  std::uint64_t own_keys[kMostDraws];
  std::size_t places[kMostDraws], open = 0;
  double d[kMostDraws], x[kMostDraws], u[kMostDraws], offset[kMostDraws];
  bool any_small = false;
  for (std::size_t i = 0; i < n; ++i) {
    out[i] = 0, any_small |= shapes[i] < 1;
    own_keys[open] = keys[i], places[open] = i, d[open] = shapes[i];
    open += shapes[i] < builtin::kInf;
  }
  if (any_small) uniforms_at(own_keys, stream, 0, open, u);
  const auto raise = [](Vec a) { return xsimd::select(a < Vec(1), Vec(2. / 3), Vec(-1. / 3)); };
  map(open, offset, [&](Vec a) NONSTAT_INLINED { return Log1p(raise(a) / a).value(); }, d);
  if (any_small) {
    const auto lower = [](Vec sum, Vec a, Vec v) {
      return xsimd::select(a < Vec(1), sum + log(v) / a, sum);
    };
    map(open, offset, lower, offset, d, u);
  }
  map(open, d, [&](Vec a) { return a + raise(a); }, d);
  for (std::uint64_t count = 1; open; count += 3) {
    normals_at(own_keys, stream, count, open, x);
    uniforms_at(own_keys, stream, count + 2, open, u);
    map(open, u, [](Vec v) NONSTAT_INLINED { return log(v); }, u);
    map(open, x, [](Vec normal, Vec size) { return normal / xsimd::sqrt(9.0 * size); }, x, d);
    map(
        open, x,
        [](Vec w, Vec size, Vec log_u) NONSTAT_INLINED {
          const Log1p root(w);
          const Vec curved = (root.straight() - w) + root.minus_fraction();
          const Mask kept =
              (w > Vec(-1)) & (log_u < size * xsimd::fma(w * w, 1.5 - w, 3.0 * curved));
          return xsimd::select(kept, 3.0 * root.value(), Vec(builtin::kNaN));
        },
        x, d, u);
    const std::size_t tried = open;
    open = 0;
    for (std::size_t i = 0; i < tried; ++i) {
      if (!builtin::is_nan(out[places[i]] = x[i] + offset[i])) continue;
      own_keys[open] = own_keys[i], places[open] = places[i], offset[open] = offset[i];
      d[open++] = d[i];
    }
  }
}

}  // namespace

NONSTAT_KERNELS(DrawKernels, keys, uniforms, normals, log_gammas)

}  // namespace nonstat::core
