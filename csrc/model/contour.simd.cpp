#include "model/contour.simd.hpp"

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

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

// e^(x + i y), for x < 700. Taylor's series reach rounding within pi / 2 of 0.
struct ComplexExp {
  Vec re, im;

  NONSTAT_INLINE ComplexExp(Vec x, Vec y) {
    constexpr double kPiHigh = 3.141592653589793, kPiLow = 1.2246467991473532e-16;
    const Vec shifted = xsimd::fma(y, Vec(1 / kPiHigh), Vec(0x1.8p52)), turns = shifted - 0x1.8p52;
    const Vec r = xsimd::fnma(turns, Vec(kPiLow), xsimd::fnma(turns, Vec(kPiHigh), y)), s = r * r;
    const Vec size = from_bits(bits_of(bounded_exp(x)) ^ (bits_of(shifted) << 63));
    re = size * polynomial(s, 1., -1. / 2, 1. / 24, -1. / 720, 1. / 40320, -1. / 3628800,
                           1. / 479001600, -1. / 87178291200, 1. / 20922789888e3,
                           -1. / 6402373705728e3, 1. / 243290200817664e4);
    im = size * r *
         polynomial(s, 1., -1. / 6, 1. / 120, -1. / 5040, 1. / 362880, -1. / 39916800,
                    1. / 6227020800, -1. / 1307674368e3, 1. / 355687428096e3,
                    -1. / 121645100408832e3, 1. / 5109094217170944e4);
  }
};

// Im(zeta' exp(zeta) prod (1 + b zeta)^-weight) on the hyperbola
// zeta = radius (sin a (1 - cosh u) + i cos a sinh u), a = pi/8.
void bromwich(const Factors& f, double radius, const double* u, std::size_t n, double* out,
              ContourNodes* kept) {
  std::size_t node = 0;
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
        for (std::size_t start = 0, end; start < f.size; start = end) {
          end = start + kGroup < f.singles ? start + kGroup
                : start < f.singles        ? f.singles
                                           : start + 1;
          WindingProduct product;
          for (std::size_t i = start; i < end; ++i) product.times(f.b[i] * x, f.b[i] * y);
          log_modulus += f.count[start] * product.log_modulus();
          phase += f.count[start] * product.phase();
        }
        const Vec re = x - f.weight * log_modulus, im = y - f.weight * phase;  // the exponent
        if (kept) {
          re.store_aligned(kept->exponent[0] + node);
          im.store_aligned(kept->exponent[1] + node);
          (-sine * sinh).store_aligned(kept->tangent[0] + node);
          (cosine * (1.0 + coshm1)).store_aligned(kept->tangent[1] + node);
          node += kLanes;
          return re;
        }
        const ComplexExp value(re, im);
        return value.re * cosine * (1.0 + coshm1) - value.im * sine * sinh;
      },
      u);
}

void sum_contour(const ContourNodes& nodes, std::size_t n, const double* ratios, std::size_t count,
                 double* sums) {
  for (std::size_t i = 0; i < n; ++i) {
    const double x = nodes.exponent[0][i], y = nodes.exponent[1][i];
    double re[3] = {nodes.tangent[0][i]}, im[3] = {nodes.tangent[1][i]};  // times 1, E and E^2
    for (int power = 1; power < 3; ++power) {
      re[power] = re[power - 1] * x - im[power - 1] * y;
      im[power] = re[power - 1] * y + im[power - 1] * x;
    }
    constexpr double kNegligible = -50;  // e^-50 is 1e-17 of the smallest integral
    for (std::size_t k = 0; k < count && ratios[k] * x > kNegligible; k += kLanes) {
      const Vec ratio = Vec::load_unaligned(ratios + k);
      const ComplexExp e(ratio * x, ratio * y);
      for (std::size_t power = 0; power < 3; ++power) {
        double* const sum = sums + power * count + k;
        (Vec::load_unaligned(sum) + xsimd::fma(e.re, Vec(im[power]), e.im * re[power]))
            .store_unaligned(sum);
      }
    }
  }
}

}  // namespace

NONSTAT_KERNELS(ContourKernels, bromwich, sum_contour)

}  // namespace nonstat::core
