#include "model/points.simd.hpp"

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

// Stands for the inverse of an infinite shape. log(1 + z) keeps its relative accuracy, so one set
// of formulae serves all families.
constexpr double kLeastInverse = 1e-40;

NONSTAT_INLINE Vec floored(Vec inverse) { return xsimd::max(inverse, Vec(kLeastInverse)); }

// log(1 + z), given 1 + z too.
NONSTAT_INLINE Vec log_of_sum(Vec z, Vec sum) { return Log1p(z, bits_of(sum)).value(); }

// log Gamma(a) less Stirling's formula, from 1 / a. Below 8 it is shifted up by 8, where the first
// term that the series omits is 8e-16.
NONSTAT_INLINE Vec stirling_error(Vec inverse) {
  const auto small = inverse > Vec(1. / 8);
  const Vec a = 1.0 / xsimd::max(inverse, Vec(1. / 8)), shifted = 1.0 / (a + 8.0);
  const Vec x = xsimd::select(small, shifted, inverse);
  const Vec series = x * polynomial(x * x, 1. / 12, -1. / 360, 1. / 1260, -1. / 1680, 1. / 1188,
                                    -691. / 360360, 1. / 156);
  const Vec pair = a * (a + 7.0),
            square = shifted * shifted;  // (a + j) (a + 7 - j) = pair + j (7 - j)
  const Vec product = (pair * (pair + 6.0)) * ((pair + 10.0) * (pair + 12.0)) *
                      ((square * square) * (square * square));
  const Vec shift = xsimd::fms(a - 0.5, Log1p(8.0 * inverse).value(), 8.0 + log(product));
  return xsimd::select(small, series + shift, series);
}

void mixture_constants(const double* nus, const double* etas, const double* kappas, double d,
                       std::size_t n, double* out) {
  map(
      n, out,
      [=](Vec nu, Vec eta, Vec kappa) {
        const auto mixes = nu + eta > Vec(0);
        nu = floored(nu), eta = floored(eta), kappa = floored(kappa);
        const Vec mixing = stirling_error(nu * eta / (nu + eta)) -
                           (stirling_error(nu) + stirling_error(eta)) -
                           0.5 * log(6.283185307179586477 * (nu + eta));
        const Vec step = kappa * d,
                  kernel =
                      xsimd::fms(1.0 / kappa + (d - 0.5), log_of_sum(step, 1.0 + step), Vec(d)) +
                      (stirling_error(kappa / (1.0 + step)) - stirling_error(kappa));
        return kernel + xsimd::select(mixes, mixing, Vec(0));
      },
      nus, etas, kappas);
}

// weight * log(1 + share * (e^(+-t) - 1)), at the distance t from the mode; share <= 1/2.
struct SoftplusLanes {
  Vec weight, share;
  Mask rising;  // whether the sign is +
};

// Adds the integrand at t = step, 2 step, ..., in units of its value at the mode. Lanes that are
// not `alive` add nothing; those that do not finish get NaN.
NONSTAT_INLINE Vec add_side(Vec sum, const SoftplusLanes (&terms)[2], Vec slope, Vec step,
                            double tolerance, Mask alive) {
  constexpr int kWays = 4;         // nodes whose long chains the processor can overlap
  constexpr int kMaxRounds = 100;  // they reach t = 250, and serve shapes down to about 0.25
  const Reduced e(step);
  const Vec up = step + expm1mx(e, step, Vec(1)), down = expm1mx(e, step, Vec(-1)) - step;
  Vec growth[2], excess[2] = {Vec(0), Vec(0)};  // e^(+-step) - 1, and share * (e^(+-t) - 1)
  for (int i = 0; i < 2; ++i) growth[i] = xsimd::select(terms[i].rising, up, down);
  for (int round = 0; round < kMaxRounds; ++round) {
    Log1p logs[kWays][2];
    for (auto& node : logs) {
      for (int i = 0; i < 2; ++i) {
        excess[i] = xsimd::fma(excess[i] + terms[i].share, growth[i], excess[i]);
        node[i] = Log1p(excess[i]);
      }
    }
    Vec values[kWays];
    for (int way = 0; way < kWays; ++way) {
      const Vec line = slope * step * static_cast<double>(round * kWays + way + 1);
      values[way] = xsimd::fnma(terms[1].weight, logs[way][1].value(),
                                xsimd::fnma(terms[0].weight, logs[way][0].value(), line));
    }
    for (Vec& value : values) value = bounded_exp(value);
    sum += xsimd::select(alive, (values[0] + values[1]) + (values[2] + values[3]), Vec(0));
    // The log integrand is concave, so the rest is below the geometric series of the last two.
    const Vec last = values[kWays - 1], fall = values[kWays - 2] - last;
    alive = alive & (last * last > tolerance * sum * fall) & (last > Vec(1e-200));
    if (!xsimd::any(alive)) return sum;
  }
  return xsimd::select(alive, Vec(__builtin_nan("")), sum);
}

NONSTAT_INLINE Vec log_mixture_of(Vec nu, Vec eta, Vec kappa, Vec z, double d, double drop,
                                  double tolerance) {
  const auto mixes = nu + eta > Vec(0);
  nu = floored(nu), eta = floored(eta), kappa = floored(kappa);
  const Vec a = xsimd::fma(eta, Vec(d), Vec(1)), c = z * (kappa + nu);
  const Vec b = xsimd::fma(kappa - eta, z, xsimd::fms(nu, Vec(d), Vec(1)));
  const Vec half = 0.5 * (xsimd::abs(b) + xsimd::sqrt(xsimd::fma(4.0 * a, c, b * b)));
  const auto negative = b < Vec(0);
  const Vec w = xsimd::select(
      mixes, xsimd::select(negative, half, c) / xsimd::select(negative, a, half), Vec(1));  // e^y

  const Vec n = 1.0 / nu, h = 1.0 / eta, pull = eta * w, below = 1.0 / (nu + pull);
  const Vec odds = kappa * z / w, kernel_weight = 1.0 / kappa + d;
  const SoftplusLanes terms[2] = {
      {n + h, xsimd::min(nu, pull) * below, pull <= nu},
      {kernel_weight, xsimd::min(odds, Vec(1)) / (1.0 + odds), odds > Vec(1)}};
  const Vec slope =
      xsimd::select(terms[0].rising, n, -h) + xsimd::select(terms[1].rising, 1.0 / kappa, Vec(-d));
  Vec curvature(0);
  for (const SoftplusLanes& term : terms)
    curvature += term.weight * term.share * (1.0 - term.share);
  // The rule errs by the integrand's Fourier transform at 2 pi / step. The first bound holds for a
  // log-gamma density of this curvature, and the second for a beta density of this total weight.
  const Vec frequency = xsimd::sqrt(xsimd::min(
      xsimd::fma(curvature, Vec(2.55 * drop), Vec(0.533 * drop * drop)),
      xsimd::fma(terms[0].weight + kernel_weight, Vec(0.56 * drop), Vec(0.119 * drop * drop))));
  const Vec step = 6.283185307179586477 / frequency;

  // Rounding grows as the root of the curvature, and here reaches the tolerance. Beyond this z
  // either way, the stand-in for an infinite shape would show, or a plateau would be too long.
  const auto in_range = (z > Vec(1e-60)) & (z < Vec(1e20));
  const auto alive = mixes & in_range & (curvature < Vec(tolerance < 1e-14 ? 1e3 : 1e5));
  Vec sum(1);
  if (xsimd::any(alive)) {
    for (const double side : {1.0, -1.0})
      sum = add_side(sum, terms, slope, side * step, tolerance, alive);
  }

  const Vec r = (w - 1.0) * below, ratio = (nu + eta) * below;
  const Vec mixing =
      xsimd::fma(n, log_of_sum(nu * r, w * ratio), h * log_of_sum(-eta * r, ratio)) - d * log(w);
  const Vec value =
      xsimd::select(mixes, mixing + log(step * sum), Vec(0)) - kernel_weight * Log1p(odds).value();
  return xsimd::select((alive & (sum > Vec(0))) | (in_range & ~mixes), value,
                       Vec(__builtin_nan("")));
}

void log_mixture(const double* nus, const double* etas, const double* kappas, const double* zs,
                 double d, double tolerance, std::size_t n, double* out) {
  const double drop = -__builtin_log(tolerance);
  map(
      n, out,
      [=](Vec nu, Vec eta, Vec kappa, Vec z) {
        return log_mixture_of(nu, eta, kappa, z, d, drop, tolerance);
      },
      nus, etas, kappas, zs);
}

}  // namespace

NONSTAT_KERNELS(PointKernels, mixture_constants, log_mixture)

}  // namespace nonstat::core
