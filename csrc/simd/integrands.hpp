// Quadrature integrands, with their nodes in SIMD lanes.
#pragma once

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

NONSTAT_INLINE Vec bend_near(const Bend& b, const Reduced& e, Vec u) {
  const Vec excess = expm1mx(e, u, Vec(b.direction));
  if (b.share == 0) return b.rate * excess;
  const Vec v = b.direction * u;
  const Log1p log(b.share * (excess + v));
  return b.weight * xsimd::select(log.near, xsimd::fma(Vec(b.share), excess, log.minus_z),
                                  xsimd::fnma(Vec(b.share), v, log.value));
}

// On a long plateau e^v overflows while the rate underflows, so they meet as logarithms.
Vec bend_far(const Bend& b, Vec u) {
  const Vec v = b.direction * u;
  if (!b.finite) return exp(v + b.exponent) - b.rate * (1.0 + v);
  return b.weight * (softplus(v + b.exponent) - softplus(Vec(b.exponent))) - b.rate * v;
}

void log_hump(const Hump& given, const double* u, std::size_t n, double* out) {
  const Hump h = given;
  map(
      n, out,
      [&](Vec x) __attribute__((always_inline)) {
        const Reduced e(x);
        const Vec near = h.slope * x - bend_near(h.bend[0], e, x) - bend_near(h.bend[1], e, x);
        const auto is_near = xsimd::abs(x) < Vec(300);
        if (__builtin_expect(xsimd::all(is_near), 1)) return near;
        const Vec far = h.slope * x - bend_far(h.bend[0], x) - bend_far(h.bend[1], x);
        return xsimd::select(is_near, near, far);
      },
      u);
}

void hump(const Hump& h, const double* u, std::size_t n, double* out) {
  log_hump(h, u, n, out);
  map(n, out, [](Vec x) __attribute__((always_inline)) { return bounded_exp(x); }, out);
}

// A product of factors 1 + z with Im z >= 0, held as its difference from 1, and the number of
// times that it has crossed the negative real axis.
struct WindingProduct {
  Vec re{0}, im{0}, turns{0};

  NONSTAT_INLINE void times(Vec x, Vec y) {
    const Vec next_re = xsimd::fnma(im, y, xsimd::fma(re, x, re + x));
    const Vec next_im = xsimd::fma(re, y, xsimd::fma(im, x, im + y));
    turns += xsimd::select((im >= Vec(0)) & (next_im < Vec(0)), Vec(1), Vec(0));
    re = next_re;
    im = next_im;
  }

  NONSTAT_INLINE Vec log_modulus() const {
    const Vec excess = xsimd::fma(re, re + 2.0, im * im);
    return 0.5 * xsimd::log1p(excess);
  }

  NONSTAT_INLINE Vec phase() const {
    return xsimd::fma(turns, Vec(6.283185307179586477), xsimd::atan2(im, 1.0 + re));
  }
};

// Im(zeta' exp(zeta) prod (1 + b zeta)^-weight) on the hyperbola
// zeta = radius (sin a (1 - cosh u) + i cos a sinh u), a = pi/8.
void bromwich(const double* b, std::size_t terms, double weight, double radius, const double* u,
              std::size_t n, double* out) {
  constexpr std::size_t kGroup = 16;  // each factor is below 1e9, so a group cannot overflow
  const double sine = radius * 0.38268343236508977, cosine = radius * 0.92387953251128674;
  map(
      n, out,
      [&](Vec at) {
        const Reduced e(at);
        const Vec up = expm1mx(e, at, Vec(1)), down = expm1mx(e, at, Vec(-1));
        const Vec coshm1 = 0.5 * (up + down), sinh = at + 0.5 * (up - down);
        const Vec x = -sine * coshm1, y = cosine * sinh;
        Vec log_modulus(0), phase(0);
        for (std::size_t start = 0; start < terms; start += kGroup) {
          WindingProduct product;
          for (std::size_t i = start; i < terms && i < start + kGroup; ++i) {
            product.times(b[i] * x, b[i] * y);
          }
          log_modulus += product.log_modulus();
          phase += product.phase();
        }
        const auto [sin, cos] = xsimd::sincos(y - weight * phase);
        return bounded_exp(x - weight * log_modulus) *
               (cos * cosine * (1.0 + coshm1) - sin * sine * sinh);
      },
      u);
}

}  // namespace
}  // namespace nonstat::core
