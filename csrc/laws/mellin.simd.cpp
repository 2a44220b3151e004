// The integral along one path, with its nodes in the lanes.
#include "laws/mellin.simd.hpp"

#include "laws/mellin_saddle.hpp"
#include "special/gamma.hpp"

namespace nonstat::core {
namespace {

constexpr double kNotANumber = builtin::kNaN;

// The path is c + radius (bend sin a (cosh u - 1) + i cos a sinh u), with a = pi/8. An imaginary
// part of u up to a turns it no further than to the vertical and to 45 degrees, and at this radius
// moves it by less than a width, which keeps it clear of all poles. The rule then errs by
// exp(-2 pi a / step), which is 1e-15.
constexpr double kSine = 0.38268343236508977, kCosine = 0.92387953251128674;
constexpr double kRadius = 2.6, kStep = 1. / 14;
constexpr std::size_t kMaxVectors = 160 / kLanes;  // they reach 1e5 widths: enough for any shape

struct Complex {
  Vec re, im;
  NONSTAT_INLINE Complex operator*(const Complex& z) const {
    return {xsimd::fms(re, z.re, im * z.im), xsimd::fma(re, z.im, im * z.re)};
  }
  NONSTAT_INLINE Complex inverse() const {
    const Vec size = 1.0 / xsimd::fma(re, re, im * im);
    return {re * size, -im * size};
  }
};

struct Hyperbola {
  Vec cosh_less_1[kMaxVectors], sinh[kMaxVectors];

  Hyperbola() {
    for (std::size_t v = 0; v < kMaxVectors; ++v) {
      const Vec u = kStep * (lane_numbers() + static_cast<double>(v * kLanes));
      const Vec up = expm1mx(Reduced(u), u, Vec(1)), down = expm1mx(Reduced(u), u, Vec(-1));
      cosh_less_1[v] = 0.5 * (up + down), sinh[v] = u + 0.5 * (up - down);
    }
  }
};

// The polynomial with these coefficients, the highest first. Real ones take two real steps each.
template <std::size_t kCount>
NONSTAT_INLINE Complex polynomial_of(Complex z, const double (&coefficients)[kCount]) {
  const Vec trace = z.re + z.re, norm = xsimd::fma(z.re, z.re, z.im * z.im);
  Vec a(coefficients[0]), b(coefficients[1]);
  for (std::size_t i = 2; i < kCount; ++i) {
    const Vec next = xsimd::fma(trace, a, b);
    b = xsimd::fnma(norm, a, Vec(coefficients[i])), a = next;
  }
  return {xsimd::fma(a, z.re, b), a * z.im};
}

// Stirling's series from w = 1 / z, for |z| > 7, where it omits less than 3e-15.
NONSTAT_INLINE Complex stirling_series(Complex w) {
  return polynomial_of(w * w, {1. / 156, -691. / 360360, 1. / 1188, -1. / 1680, 1. / 1260,
                               -1. / 360, 1. / 12}) *
         w;
}

// log z - digamma(z) likewise.
NONSTAT_INLINE Complex digamma_series(Complex w) {
  const Complex series = polynomial_of(w * w, {1. / 12, -691. / 32760, 1. / 132, -1. / 240,
                                               1. / 252, -1. / 120, 1. / 12}) *
                         w;
  return Complex{series.re + 0.5, series.im} * w;
}

// The angle of a number above the real axis and within 112.5 degrees, relatively exact near 0.
// Turning it back by a multiple of pi/8 leaves a tangent below 0.2, where eleven terms reach
// rounding.
struct Angle {
  Vec eighths, tangent;

  Angle() = default;
  explicit NONSTAT_INLINE Angle(Complex z) : eighths(0) {
    // The cotangents of odd multiples of pi/16, and the directions of the even ones after them.
    constexpr double kBounds[] = {5.0273, 1.4966, 0.66818, 0.19891, -0.19891};
    constexpr double kTangent = 0.41421356237309504880;
    constexpr double kTurns[][2] = {{1, kTangent}, {1, 1}, {kTangent, 1}, {0, 1}, {-kTangent, 1}};
    Complex turn{Vec(1), Vec(0)};
    NONSTAT_UNROLL(5)
    for (int k = 0; k < 5; ++k) {
      const Mask beyond = z.re < kBounds[k] * z.im;
      if (k >= 2 && !xsimd::any(beyond)) break;
      eighths = xsimd::select(beyond, Vec(k + 1), eighths);
      turn = {xsimd::select(beyond, Vec(kTurns[k][0]), turn.re),
              xsimd::select(beyond, Vec(kTurns[k][1]), turn.im)};
    }
    z = z * Complex{turn.re, -turn.im};
    tangent = z.im / z.re;
  }

  NONSTAT_INLINE Vec value() const {
    const Vec w = tangent * tangent, w2 = w * w;
    const Vec series = xsimd::fma(polynomial(w2, 1. / 5, 1. / 9, 1. / 13, 1. / 17, 1. / 21), w,
                                  polynomial(w2, -1. / 3, -1. / 7, -1. / 11, -1. / 15, -1. / 19));
    return xsimd::fma(eighths, Vec(0.39269908169872415481),
                      xsimd::fma(tangent * w, series, tangent));
  }
};

// e^z, for an imaginary part below 1e5. Halving the angle leaves it within pi/4, where the series
// reach rounding.
NONSTAT_INLINE Complex complex_exp(Complex z) {
  constexpr double kPiHigh = 0x1.921fb544p1, kPiLow = 0x1.0b4611a626331p-33;
  const Vec shifted = xsimd::fma(z.im, Vec(0.31830988618379067154), Vec(0x1.8p52));
  const Vec k = shifted - 0x1.8p52;  // half turns, each of which changes the sign
  const Vec r = 0.5 * xsimd::fnma(k, Vec(kPiLow), xsimd::fnma(k, Vec(kPiHigh), z.im)), w = r * r;
  const Vec sin = r * polynomial(w, 1., -1. / 6, 1. / 120, -1. / 5040, 1. / 362880, -1. / 39916800,
                                 1. / 6227020800, -1. / 1307674368000);
  const Vec cos = polynomial(w, 1., -1. / 2, 1. / 24, -1. / 720, 1. / 40320, -1. / 3628800,
                             1. / 479001600, -1. / 87178291200, 1. / 20922789888000);
  const Vec size = bounded_exp(xsimd::min(z.re, Vec(600)));
  const Vec twice = from_bits(bits_of(size + size) ^ (bits_of(shifted) << 63));
  return {twice * xsimd::fnma(sin, sin, Vec(0.5)), twice * sin * cos};
}

// The logarithm of the tail at t, and its first three derivatives.
struct LogTail {
  double t, value = kNotANumber, first = 0, second = 0, third = 0;
  double in_shapes[kFactors] = {};  // in their inverses, if the path has them

  // The step to where it equals `target`, by the reverted series if that is short. Otherwise it is
  // Newton's, which converges because the function is concave.
  double step_to(double target) const {
    const double e = (target - value) / first, a = e * second / (2 * first);
    return builtin::fabs(a) < 0.2 ? e * (1 - a + 2 * a * a - e * e * third / (6 * first)) : e;
  }

  // The error after a step is its fourth power, on the scale on which the tail changes.
  bool is_last(double step) const {
    constexpr double kLastStep = 2e-4;
    return builtin::fabs(step) < kLastStep && builtin::fabs(step * first) < kLastStep;
  }
};

// With kShapes it differentiates in all shapes but the first.
template <bool kShapes>
class Path {
 public:
  void lay(const Saddles& saddles, const double* signs, std::size_t lane) {
    const auto own = [lane](const Vec& all) { return reinterpret_cast<const double*>(&all)[lane]; };
    c_ = own(saddles.c), t_ = own(saddles.t), log_peak_ = own(saddles.log_peak);
    radius_ = kRadius * own(saddles.width), bend_ = own(saddles.bend);
    inverse_c_ = 1 / c_, count_ = vectors_ = 0;
    double above = 1, below = 1;
    for (int f = 0; f < kFactors; ++f) {
      const double shape = own(saddles.shapes[f]), A = own(saddles.moved[f]), pair = A * (A + 7);
      if (shape == kHugeShape) continue;
      factors_[count_++] = {
          signs[f],
          A + 8,
          1 / (A + 8),
          2 * A + 7,
          {1 / pair, 1 / (pair + 6), 1 / (pair + 10), 1 / (pair + 12)},
          f,
          shape,
          kShapes && f ? log_gamma_moment_derivatives(1 / shape, signs[f] * c_).first : 0};
      (signs[f] > 0 ? above : below) *= (A + 8) / shape;
    }
    slope_ = builtin::log(above / below) - t_;
  }

  bool upper() const { return c_ > 0; }
  double t() const { return t_; }

  // Its value is NaN if this path cannot give it.
  LogTail at(double t) {
    // Beyond this, Laplace's method is off by less than 1e-14 of the logarithm.
    constexpr double kLaplaceBelow = -1e13;
    if (!(radius_ > 0)) return {t};
    if (log_peak_ < kLaplaceBelow && t == t_) {
      const double width = radius_ / kRadius;
      LogTail tail{t, log_peak_ + builtin::log(0.3989422804014327 * width / builtin::fabs(c_)),
                   -c_};
      for (std::size_t i = 0; i < count_; ++i)
        tail.in_shapes[factors_[i].place] = factors_[i].at_saddle;
      return tail;
    }
    Vec in_shapes[kFactors] = {Vec(0), Vec(0), Vec(0), Vec(0)};
    Vec sum(0), size(0), moments[3] = {Vec(0), Vec(0), Vec(0)};
    for (std::size_t v = 0;; ++v) {
      if (v == kMaxVectors) return {t};
      if (v == vectors_) add_nodes();
      const Node& node = nodes_[v];
      Complex term = node.factor * complex_exp({xsimd::fma(node.z.re, Vec(t_ - t), node.log.re),
                                                xsimd::fma(node.z.im, Vec(t_ - t), node.log.im)});
      const Vec own = xsimd::abs(term.re) + xsimd::abs(term.im);
      sum += term.im, size += own;
      for (std::size_t i = 1; kShapes && i < count_; ++i)
        in_shapes[i] += (term * node.in_shapes[i]).im;
      for (Vec& moment : moments) moment += (term = term * node.z).im;
      // Beside the first node, which is about 1. From there on they fall faster than geometrically.
      constexpr double kNegligible = 1e-15;
      if (own.get(kLanes - 1) < kNegligible) break;
    }
    const double total = xsimd::reduce_add(sum), inverse = 1 / total;
    const double log_size = log_peak_ - c_ * (t - t_);
    // Every other node alone errs by the root of the rule's error. Both bounds widen with the
    // logarithm, to which the error is relative, once its rounding shows.
    constexpr double kCoarseError = 6e-7, kMostCancelled = 10;
    const Vec alternating = from_bits(bits_of(sum) ^ (bits_of(lane_numbers() + 0x1p52) << 63));
    const double allowed = kCoarseError - 1e-15 * log_size;
    if (!(builtin::fabs(xsimd::reduce_add(alternating)) < allowed * total &&
          xsimd::reduce_add(size) < kMostCancelled * total)) {
      return {t};
    }
    const double mean = xsimd::reduce_add(moments[0]) * inverse;
    const double variance = xsimd::reduce_add(moments[1]) * inverse - mean * mean;
    const double skew =
        xsimd::reduce_add(moments[2]) * inverse - mean * (3 * variance + mean * mean);
    constexpr double kPi = 3.14159265358979323846;
    LogTail tail{t, log_size + builtin::log(total * radius_ * kStep / (kPi * builtin::fabs(c_))),
                 -(c_ + mean), variance, -skew};
    for (std::size_t i = 1; kShapes && i < count_; ++i)
      tail.in_shapes[factors_[i].place] =
          factors_[i].at_saddle + xsimd::reduce_add(in_shapes[i]) * inverse;
    return tail;
  }

 private:
  // Gamma(A + z) / Gamma(A) is that of B = A + 8, over four factors 1 + pairs[j] z (z + sum).
  struct Factor {
    double sign, B, inverse, sum, pairs[4];
    int place;
    double shape, at_saddle;  // the second is the derivative of K(c) in 1 / shape
    double at_zero = 0;       // of what in_shape() adds up
  };
  // The integrand at s = c + z is factor * exp(log), in units of its size at c.
  struct Node {
    Complex z, log, factor, in_shapes[kShapes ? kFactors : 1];
  };

  // What z adds to the derivative of K in 1 / shape, which is -shape^2 (digamma(shape + s) - s /
  // shape) but for a constant. The arguments are z with the factor's sign, and log(1 + z / B) and 1
  // / (B + z).
  NONSTAT_INLINE Complex in_shape(Factor& f, Complex z, Complex log, Complex inverse) const {
    // The terms cancel by the shape. From here on their limit s (s - 1) / 2 is the more exact.
    constexpr double kLimitFrom = 1e8;
    if (f.shape > kLimitFrom * (1 + builtin::fabs(c_))) {
      const Complex limit = z * Complex{0.5 * z.re + (f.sign * c_ - 0.5), 0.5 * z.im};
      return {limit.re, f.sign * limit.im};
    }
    const Complex square = z * Complex{z.re + f.sum, z.im};
    Complex steps{Vec(0), Vec(0)};
    for (const double pair : f.pairs) {
      const Complex own = Complex{square.re + 1 / pair, square.im}.inverse();
      steps = {steps.re + own.re, steps.im + own.im};
    }
    steps = steps * Complex{2.0 * z.re + f.sum, 2.0 * z.im};
    const Complex series = digamma_series(inverse);
    const Vec rest = series.re + steps.re;
    if (vectors_ == 0) f.at_zero = rest.get(0);
    const Vec re = (log.re - (rest - f.at_zero)) * f.shape - z.re,
              im = (log.im - (series.im + steps.im)) * f.shape - z.im;
    return {-f.shape * re, -f.shape * f.sign * im};
  }

  void add_nodes() {
    static const Hyperbola hyperbola;
    const Vec cosh_less_1 = hyperbola.cosh_less_1[vectors_], sinh = hyperbola.sinh[vectors_];
    const Complex z{radius_ * bend_ * kSine * cosh_less_1, radius_ * kCosine * sinh};
    Complex log{slope_ * z.re, slope_ * z.im}, below{1.0 + z.re * inverse_c_, z.im * inverse_c_};
    // In stages, each short enough for the processor to overlap the factors. A negative sign
    // mirrors z in the imaginary axis, and conjugates the result.
    Complex ratios[kFactors], inverses[kFactors];
    Log1p sizes[kFactors];
    Angle angles[kFactors];
    for (std::size_t i = 0; i < count_; ++i) {
      const Factor& f = factors_[i];
      const Vec re = (f.sign * f.inverse) * z.re, im = f.inverse * z.im;
      const Vec excess = xsimd::fma(re, re + 2.0, im * im), size = f.inverse / (1.0 + excess);
      ratios[i] = {1.0 + re, im}, inverses[i] = {ratios[i].re * size, -im * size};
      sizes[i] = Log1p(excess);
    }
    for (std::size_t i = 0; i < count_; ++i) angles[i] = Angle(ratios[i]);
    for (std::size_t i = 0; i < count_; ++i) {
      const Factor& f = factors_[i];
      const Complex own{f.sign * z.re, z.im}, square = own * Complex{own.re + f.sum, own.im};
      const auto pair = [&](int j) NONSTAT_INLINED {
        return Complex{xsimd::fma(square.re, Vec(f.pairs[j]), Vec(1)),
                       square.im * (f.sign * f.pairs[j])};
      };
      below = below * ((pair(0) * pair(1)) * (pair(2) * pair(3)));
    }
    Node& node = nodes_[vectors_];
    for (std::size_t i = 1; kShapes && i < count_; ++i) {
      node.in_shapes[i] = in_shape(factors_[i], {factors_[i].sign * z.re, z.im},
                                   {0.5 * sizes[i].value(), angles[i].value()}, inverses[i]);
    }
    for (std::size_t i = 0; i < count_; ++i) inverses[i] = stirling_series(inverses[i]);
    for (std::size_t i = 0; i < count_; ++i) {
      const Factor& f = factors_[i];
      const Vec re = f.sign * z.re;
      const Complex main =
          Complex{re + (f.B - 0.5), z.im} * Complex{0.5 * sizes[i].value(), angles[i].value()};
      log.re += (main.re - re) + inverses[i].re;
      log.im += f.sign * ((main.im - z.im) + inverses[i].im);
    }
    Complex tangent{bend_ * kSine * sinh, kCosine * (1.0 + cosh_less_1)};
    if (vectors_ == 0) {
      at_saddle_ = log.re.get(0);
      tangent.im *= xsimd::select(lane_numbers() == Vec(0), Vec(0.5), Vec(1));
    }
    log.re -= at_saddle_;
    node.z = z, node.log = log, node.factor = tangent * below.inverse();
    ++vectors_;
  }

  double c_ = 0, inverse_c_, t_, log_peak_, radius_ = 0, bend_, slope_, at_saddle_;
  std::size_t count_, vectors_;
  Factor factors_[kFactors];
  Node nodes_[kMaxVectors];
};

// Gives each finite argument to solve(path, point, argument, shared), which returns NaN if that
// path does not serve. search(saddles, arguments) finds the saddles of a vector of them.
template <bool kShapes = false, class Search, class Solve>
NONSTAT_INLINE void each_point(const GammaProducts& laws, const double* given, std::size_t n,
                               double* out, Search search, Solve solve) {
  Path<kShapes> path;
  for (std::size_t first = 0; first < n; first += kLanes) {
    const std::size_t count = n - first < kLanes ? n - first : kLanes;
    const Vec arguments = load_some(given + first, count);
    SaddleSearch finder(laws, first, count);
    const Saddles* saddles = nullptr;
    for (std::size_t lane = 0; lane < count; ++lane) {
      const double argument = given[first + lane];
      double& result = out[first + lane] = argument;
      if (!builtin::is_finite(argument)) continue;
      if (laws.shared && !builtin::is_nan(result = solve(path, first + lane, argument, true)))
        continue;
      if (!saddles)
        saddles = &search(finder, xsimd::select(xsimd::isfinite(arguments), arguments, Vec(0)));
      path.lay(*saddles, laws.signs, lane);
      result = solve(path, first + lane, argument, false);
    }
  }
}

// Up to a mass of 0.74, taking the complement magnifies its error less than 3 times.
constexpr double kLargestComplemented = -0.3;

void logit(const GammaProducts& laws, const double* t, std::size_t n, double* out) {
  each_point(
      laws, t, n, out, [](SaddleSearch& finder, Vec at) -> auto& { return finder.for_points(at); },
      [](Path<false>& path, std::size_t, double at, bool) {
        const double tail = path.at(at).value;
        if (!(tail < kLargestComplemented)) return kNotANumber;
        return (path.upper() ? 1 : -1) * (builtin::log1p(-builtin::exp(tail)) - tail);
      });
}

void tail_jets(const GammaProducts& laws, const double* t, std::size_t n, double* const* rows) {
  each_point<true>(
      laws, t, n, rows[0],
      [](SaddleSearch& finder, Vec at) -> auto& { return finder.for_points(at); },
      [rows](Path<true>& path, std::size_t point, double at, bool) {
        const LogTail tail = path.at(at);
        if (!(tail.value < kLargestComplemented)) return kNotANumber;
        const double mass = builtin::exp(tail.value), factor = path.upper() ? 1 : mass / (mass - 1);
        for (int f = 1; f < kFactors; ++f) rows[f][point] = factor * tail.in_shapes[f];
        rows[kFactors][point] = factor * tail.first;
        return path.upper() ? tail.value : builtin::log1p(-mass);
      });
}

// The logarithm of the upper or the lower tail.
double log_tail(double logit, bool upper) {
  const double own = upper ? logit : -logit;
  return -((own > 0 ? own : 0) + builtin::log1p(builtin::exp(-builtin::fabs(own))));
}

// Newton's method with a new path at each step. At small shapes Laplace's method can put the first
// path too far from the quantile.
double by_new_paths(const GammaProducts& laws, std::size_t point, double logit) {
  constexpr int kMaxSteps = 20;  // a cap; four are usual
  Path<false> path;
  SaddleSearch finder(laws, point, 1);
  double t = 0;
  for (int i = 0; i < kMaxSteps && builtin::is_finite(t); ++i) {
    path.lay(finder.for_points(Vec(t)), laws.signs, 0);
    const LogTail here = path.at(t);
    const double step = here.step_to(log_tail(logit, path.upper()));
    t += step;
    if (here.is_last(step)) return t;
  }
  return kNotANumber;
}

void quantile(const GammaProducts& laws, const double* logits, std::size_t n, double* out) {
  LogTail latest{};
  each_point(
      laws, logits, n, out,
      [](SaddleSearch& finder, Vec at) -> auto& {
        return finder.for_tails(at >= Vec(0), -softplus(xsimd::abs(at)));
      },
      [&](Path<false>& path, std::size_t point, double logit, bool shared) {
        constexpr int kMaxSteps = 12;  // a cap; two are usual
        const double target = log_tail(logit, logit >= 0);
        if (shared && path.upper() != (logit >= 0)) return kNotANumber;
        double t = shared ? latest.t + latest.step_to(target) : path.t();
        for (int i = 0; i < kMaxSteps && !builtin::is_nan(t); ++i) {
          const LogTail here = path.at(t);
          const double step = here.step_to(target);
          t += step;
          if (here.is_last(step)) return latest = here, t;
        }
        return shared ? kNotANumber : by_new_paths(laws, point, logit);
      });
}

}  // namespace

NONSTAT_KERNELS(MellinKernels, logit, quantile, tail_jets)

}  // namespace nonstat::core
