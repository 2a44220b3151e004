#include "lattice/points.simd.hpp"

#include "lattice/lattice.simd.hpp"
#include "special/gamma_lanes.hpp"

namespace nonstat::core {
namespace {

// Stands for the inverse of an infinite shape. log(1 + z) keeps its relative accuracy, so one set
// of formulae serves all families.
constexpr double kLeastInverse = 1e-40;

NONSTAT_INLINE Vec floored(Vec inverse) { return xsimd::max(inverse, Vec(kLeastInverse)); }

void mixture_constants(const double* nus, const double* etas, const double* kappas,
                       const double* ds, std::size_t n, double* out) {
  map(
      n, out,
      [=](Vec nu, Vec eta, Vec kappa, Vec d) {
        const auto mixes = nu + eta > Vec(0);
        nu = floored(nu), eta = floored(eta), kappa = floored(kappa);
        const Vec mixing = stirling_error(nu * eta / (nu + eta)) -
                           (stirling_error(nu) + stirling_error(eta)) -
                           0.5 * log(6.283185307179586477 * (nu + eta));
        const Vec step = kappa * d,
                  kernel = xsimd::fms(1.0 / kappa + (d - 0.5), log_of_sum(step, 1.0 + step), d) +
                           (stirling_error(kappa / (1.0 + step)) - stirling_error(kappa));
        return kernel + xsimd::select(mixes, mixing, Vec(0));
      },
      nus, etas, kappas, ds);
}

// weight * log(1 + share * (e^(+-t) - 1)), at the distance t from the mode; share <= 1/2.
struct SoftplusLanes {
  Vec weight, share;
  Mask rising;  // whether the sign is +
};

// Sums of the integrand times t, times each term's logarithm, and times the kernel's share, which
// is minus its slope in log z over its weight.
struct Moments {
  Vec t{0}, logs[2] = {Vec(0), Vec(0)}, share;
  Vec rest;  // 1 less the second term's share
  // Times each product of two scores: the changes of what n, h and k multiply, and the share.
  Vec products[kJetVariables * (kJetVariables + 1) / 2];
};

struct Scores {
  Vec of[kJetVariables];
  NONSTAT_INLINE Vec operator[](int i) const { return of[i]; }
};

NONSTAT_INLINE Scores scores_of(const SoftplusLanes (&terms)[2], Vec t, const Vec (&logs)[2],
                                Vec share) {
  const Vec zero(0);
  return {{xsimd::select(terms[0].rising, t, zero) - logs[0],
           -xsimd::select(terms[0].rising, zero, t) - logs[0],
           xsimd::select(terms[1].rising, t, zero) - logs[1], share}};
}

// Adds the integrand at t = step, 2 step, ..., in units of its value at the mode. Lanes that are
// not `alive` add nothing; those that do not finish get NaN.
template <int kOrder>
NONSTAT_INLINE Vec add_side(Vec sum, const SoftplusLanes (&terms)[2], Vec slope, Vec step,
                            double tolerance, Mask alive, Moments& moments) {
  constexpr int kWays = 4;         // nodes whose long chains the processor can overlap
  constexpr int kMaxRounds = 100;  // they reach t = 250, and serve shapes down to about 0.25
  const Reduced e(step);
  const Vec up = step + expm1mx(e, step, Vec(1)), down = expm1mx(e, step, Vec(-1)) - step;
  Vec growth[2], excess[2] = {Vec(0), Vec(0)};  // e^(+-step) - 1, and share * (e^(+-t) - 1)
  for (int i = 0; i < 2; ++i) growth[i] = xsimd::select(terms[i].rising, up, down);
  for (int round = 0; round < kMaxRounds; ++round) {
    Log1p logs[kWays][2];
    Vec shares[kWays], changes[kWays][2];
    for (int way = 0; way < kWays; ++way) {
      for (int i = 0; i < 2; ++i) {
        excess[i] = xsimd::fma(excess[i] + terms[i].share, growth[i], excess[i]);
        logs[way][i] = Log1p(excess[i]);
      }
      if constexpr (kOrder > 0)
        shares[way] = xsimd::select(terms[1].rising, moments.rest, terms[1].share + excess[1]) /
                      (1.0 + excess[1]);
    }
    Vec values[kWays];
    for (int way = 0; way < kWays; ++way) {
      const Vec line = slope * step * static_cast<double>(round * kWays + way + 1);
      for (int i = 0; i < 2; ++i) changes[way][i] = logs[way][i].value();
      values[way] = xsimd::fnma(terms[1].weight, changes[way][1],
                                xsimd::fnma(terms[0].weight, changes[way][0], line));
    }
    for (Vec& value : values) value = bounded_exp(value);
    sum += xsimd::select(alive, (values[0] + values[1]) + (values[2] + values[3]), Vec(0));
    // The log integrand is concave, so the rest is below the geometric series of the last two.
    const auto goes_on = [&](const Vec(&own)[kWays], Vec total) NONSTAT_INLINED {
      const Vec last = own[kWays - 1], fall = own[kWays - 2] - last;
      return (last * last > tolerance * total * fall) & (last > Vec(1e-200));
    };
    Mask open = goes_on(values, sum);
    if constexpr (kOrder > 0) {
      for (int way = 0; way < kWays; ++way) {
        const auto add = [&](Vec& total, Vec factor) NONSTAT_INLINED {
          total = xsimd::select(alive, xsimd::fma(values[way], factor, total), total);
        };
        const Vec t = step * static_cast<double>(round * kWays + way + 1);
        add(moments.t, t);
        add(moments.logs[0], changes[way][0]), add(moments.logs[1], changes[way][1]);
        add(moments.share, shares[way]);
        if constexpr (kOrder == 2) {
          const auto scores = scores_of(terms, t, changes[way], shares[way]);
          for (int j = 0, at = 0; j < kJetVariables; ++j) {
            for (int i = 0; i <= j; ++i) add(moments.products[at++], scores[i] * scores[j]);
          }
        }
        shares[way] *= values[way];
      }
      // Where the slope is small its mass lies further down, and the derivative in loc divides it
      // by x.
      open = open | (goes_on(shares, moments.share) & (step < Vec(0)));
    }
    alive = alive & open;
    if (!xsimd::any(alive)) return sum;
  }
  return xsimd::select(alive, Vec(builtin::kNaN), sum);
}

// digamma(a) - log a, from 1 / a. Below 10 it is shifted up by 10, where the series omits 1e-16.
Vec digamma_less_log(Vec inverse) {
  const Mask small = inverse > Vec(0.1);
  const Vec a = 1.0 / xsimd::max(inverse, Vec(0.1));
  Vec top(0), bottom(1);
  for (int k = 0; k < 10; ++k)
    top = xsimd::fma(top, a + double(k), bottom), bottom *= a + double(k);
  const Vec w = xsimd::select(small, 1.0 / (a + 10.0), inverse);
  const Vec series = -w * xsimd::fma(w,
                                     polynomial(w * w, 1. / 12, -1. / 120, 1. / 252, -1. / 240,
                                                1. / 132, -691. / 32760, 1. / 12),
                                     Vec(0.5));
  return xsimd::select(small, series + (Log1p(10.0 * inverse).value() - top / bottom), series);
}

// Ten steps up, where the series omits 1e-16.
Vec trigamma(Vec a) {
  Vec top(0), bottom(1);
  const Vec near =
      xsimd::min(a, Vec(1e10));  // keeps the product finite; beyond, the steps add nothing
  for (int k = 0; k < 10; ++k) {
    const Vec square = (near + double(k)) * (near + double(k));
    top = xsimd::fma(top, square, bottom), bottom *= square;
  }
  const Vec w = 1.0 / (a + 10.0);
  return top / bottom +
         w * (1.0 + w * xsimd::fma(w,
                                   polynomial(w * w, 1. / 6, -1. / 30, 1. / 42, -1. / 30, 5. / 66,
                                              -691. / 2730, 7. / 6),
                                   Vec(0.5)));
}

// From the first derivatives. Those of a logarithm of an integral are the covariance of the scores,
// plus the mean of their own derivatives. Each shape then also rescales z, up or down.
NONSTAT_INLINE void add_second_derivatives(const Vec (&shapes)[3], Vec d, const Scores& means,
                                           const Moments& moments, Vec mean, Vec* derivatives) {
  constexpr double kSigns[] = {1, -1, -1};
  const Vec weight = shapes[2] + d, both = trigamma(shapes[0] + shapes[1]);
  Vec own[kJetVariables][kJetVariables];  // in the shapes and u, at a fixed rescaled z
  for (int j = 0, at = 0; j < kJetVariables; ++j) {
    for (int i = 0; i <= j; ++i)
      own[i][j] = xsimd::fms(moments.products[at++], mean, means[i] * means[j]);
  }
  own[0][0] += both - trigamma(shapes[0]), own[0][1] += both,
      own[1][1] += both - trigamma(shapes[1]);
  own[2][2] += trigamma(weight) - trigamma(shapes[2]);
  const Vec in_u_u = weight * (weight * own[3][3] - (means[3] - moments.products[9] * mean));
  Vec with_u[3];
  for (int i = 0; i < 3; ++i)
    with_u[i] = -shapes[i] * xsimd::fma(weight, own[i][3], i == 2 ? means[3] : Vec(0));
  Vec* next = derivatives + kJetVariables;
  for (int j = 0; j < 3; ++j) {
    for (int i = 0; i <= j; ++i) {
      const Vec both_shapes = shapes[i] * shapes[j];
      Vec in_logs = both_shapes * own[i][j] + kSigns[j] * with_u[i] +
                    kSigns[i] * (with_u[j] + kSigns[j] * in_u_u);
      if (i == j) in_logs -= 2.0 * derivatives[i] / shapes[i] + kSigns[i] * (d + derivatives[3]);
      *next++ = both_shapes * in_logs;
    }
  }
  for (int i = 0; i < 3; ++i) *next++ = -shapes[i] * (with_u[i] + kSigns[i] * in_u_u);
  *next = in_u_u;
}

// `derivatives` gets those of the whole logarithm, its constants included.
template <int kOrder>
NONSTAT_INLINE Vec log_mixture_of(Vec nu, Vec eta, Vec kappa, Vec z, Vec d, double drop,
                                  double tolerance, Vec* derivatives = nullptr) {
  const auto mixes = nu + eta > Vec(0);
  nu = floored(nu), eta = floored(eta), kappa = floored(kappa);
  const Vec a = xsimd::fma(eta, d, Vec(1)), c = z * (kappa + nu);
  const Vec b = xsimd::fma(kappa - eta, z, xsimd::fms(nu, d, Vec(1)));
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
      xsimd::select(terms[0].rising, n, -h) + xsimd::select(terms[1].rising, 1.0 / kappa, -d);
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
  Moments moments;
  moments.share = moments.rest = odds / (1.0 + odds);
  if constexpr (kOrder == 2) {
    for (Vec& product : moments.products) product = Vec(0);
    moments.products[9] = moments.share * moments.share;
  }
  if (xsimd::any(alive)) {
    for (const double side : {1.0, -1.0})
      sum = add_side<kOrder>(sum, terms, slope, side * step, tolerance, alive, moments);
  }

  const Vec r = (w - 1.0) * below, ratio = (nu + eta) * below;
  const Vec of_n = log_of_sum(nu * r, w * ratio), of_h = log_of_sum(-eta * r, ratio);
  const Vec of_k = Log1p(odds).value(), mixing = xsimd::fma(n, of_n, h * of_h) - d * log(w);
  const Vec value = xsimd::select(mixes, mixing + log(step * sum), Vec(0)) - kernel_weight * of_k;
  if constexpr (kOrder > 0) {
    // Each shape multiplies one of those three logarithms, has its gamma functions, and rescales z.
    const Vec mean = 1.0 / sum, t = moments.t * mean, zero(0);
    const Vec in_u = -kernel_weight * moments.share * mean, rescaling = d + in_u;
    const Vec both = digamma_less_log(nu * eta / (nu + eta)) - moments.logs[0] * mean;
    const Vec in_n = of_n + xsimd::select(terms[0].rising, t, zero) + (both - digamma_less_log(nu));
    const Vec in_h =
        of_h - xsimd::select(terms[0].rising, zero, t) + (both - digamma_less_log(eta));
    const Vec in_k = (log_of_sum(kappa * d, 1.0 + kappa * d) - of_k) +
                     (xsimd::select(terms[1].rising, t, zero) - moments.logs[1] * mean) +
                     (digamma_less_log(1.0 / kernel_weight) - digamma_less_log(kappa));
    derivatives[0] = -n * xsimd::fma(n, in_n, rescaling);
    derivatives[1] = -h * xsimd::fms(h, in_h, rescaling);
    derivatives[2] = -(in_k / kappa - rescaling) / kappa;
    derivatives[3] = in_u;
    if constexpr (kOrder == 2) {
      const Scores means = scores_of(terms, t, {moments.logs[0] * mean, moments.logs[1] * mean},
                                     moments.share * mean);
      add_second_derivatives({n, h, 1.0 / kappa}, d, means, moments, mean, derivatives);
    }
  }
  return xsimd::select((alive & (sum > Vec(0))) | (in_range & ~mixes), value, Vec(builtin::kNaN));
}

void log_mixture(const double* nus, const double* etas, const double* kappas, const double* zs,
                 const double* ds, double tolerance, std::size_t n, double* out) {
  const double drop = -builtin::log(tolerance);
  map(
      n, out,
      [=](Vec nu, Vec eta, Vec kappa, Vec z, Vec d) {
        return log_mixture_of<0>(nu, eta, kappa, z, d, drop, tolerance);
      },
      nus, etas, kappas, zs, ds);
}

template <int kOrder>
void jets_of(const double* nus, const double* etas, const double* kappas, const double* zs,
             const double* ds, std::size_t n, double* const* rows) {
  // A derivative in a large shape is a small difference. It magnifies roundings by that shape, and
  // by the square of the mixing law's curvature.
  constexpr double kTolerance = 1e-15, kLargestShape = kOrder == 1 ? 2e4 : 1e3,
                   kLargestCurvature = kOrder == 1 ? 200 : 100;
  constexpr int kDerivatives = kOrder == 1 ? kJetVariables : kJetSize - 1;
  const double drop = -builtin::log(kTolerance);
  mixture_constants(nus, etas, kappas, ds, n, rows[0]);
  for (std::size_t i = 0; i < n; i += kLanes) {
    const std::size_t count = n - i < kLanes ? n - i : kLanes;
    const Vec nu = load_some(nus + i, count), eta = load_some(etas + i, count),
              kappa = load_some(kappas + i, count);
    const auto below = [](Vec inverse, double most) {
      return (inverse == Vec(0)) | (inverse > Vec(1 / most));
    };
    const Mask served = below(nu, kLargestShape) & below(eta, kLargestShape) &
                        below(kappa, kLargestShape) & below(nu + eta, kLargestCurvature);
    Vec derivatives[kDerivatives];
    const Vec value = log_mixture_of<kOrder>(
        nu, eta, kappa, xsimd::select(served, load_some(zs + i, count), Vec(0)),
        load_some(ds + i, count), drop, kTolerance, derivatives);
    store_some(value + load_some(rows[0] + i, count), count, rows[0] + i);
    for (int row = 0; row < kDerivatives; ++row)
      store_some(derivatives[row], count, rows[1 + row] + i);
  }
}

void mixture_jets(const double* nus, const double* etas, const double* kappas, const double* zs,
                  const double* ds, int order, std::size_t n, double* const* rows) {
  (order == 1 ? jets_of<1> : jets_of<2>)(nus, etas, kappas, zs, ds, n, rows);
}

}  // namespace

NONSTAT_KERNELS(PointKernels, mixture_constants, log_mixture, mixture_jets)

}  // namespace nonstat::core
