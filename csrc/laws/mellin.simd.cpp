// The integral along one path, with its nodes in the lanes.
#include "laws/mellin.simd.hpp"

#include "laws/mellin_saddle.hpp"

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

class Path {
 public:
  void lay(const Saddles& saddles, std::size_t lane) {
    const auto own = [lane](const Vec& all) { return reinterpret_cast<const double*>(&all)[lane]; };
    c_ = own(saddles.c), t_ = own(saddles.t), log_peak_ = own(saddles.log_peak);
    radius_ = kRadius * own(saddles.width), bend_ = own(saddles.bend);
    inverse_c_ = 1 / c_, count_ = vectors_ = 0;
    double above = 1, below = 1;
    for (int f = 0; f < kFactors; ++f) {
      const double shape = own(saddles.shapes[f]), A = own(saddles.moved[f]), pair = A * (A + 7);
      if (shape == kHugeShape) continue;
      factors_[count_++] = {kSigns[f],
                            A + 8,
                            1 / (A + 8),
                            2 * A + 7,
                            {1 / pair, 1 / (pair + 6), 1 / (pair + 10), 1 / (pair + 12)}};
      (kSigns[f] > 0 ? above : below) *= (A + 8) / shape;
    }
    slope_ = builtin::log(above / below) - t_;
  }

  bool upper() const { return c_ > 0; }

  // The logarithm of the tail at t, or NaN if this path cannot give it.
  double at(double t) {
    // Beyond this, Laplace's method is off by less than 1e-14 of the logarithm.
    constexpr double kLaplaceBelow = -1e13;
    if (!(radius_ > 0)) return kNotANumber;
    if (log_peak_ < kLaplaceBelow && t == t_) {
      const double width = radius_ / kRadius;
      return log_peak_ + builtin::log(0.3989422804014327 * width / builtin::fabs(c_));
    }
    Vec sum(0), size(0);
    for (std::size_t v = 0;; ++v) {
      if (v == kMaxVectors) return kNotANumber;
      if (v == vectors_) add_nodes();
      const Node& node = nodes_[v];
      const Complex term =
          node.factor * complex_exp({xsimd::fma(node.z.re, Vec(t_ - t), node.log.re),
                                     xsimd::fma(node.z.im, Vec(t_ - t), node.log.im)});
      const Vec own = xsimd::abs(term.re) + xsimd::abs(term.im);
      sum += term.im, size += own;
      // Beside the first node, which is about 1. From there on they fall faster than geometrically.
      constexpr double kNegligible = 1e-15;
      if (own.get(kLanes - 1) < kNegligible) break;
    }
    const double total = xsimd::reduce_add(sum);
    const double log_size = log_peak_ - c_ * (t - t_);
    // Every other node alone errs by the root of the rule's error. Both bounds widen with the
    // logarithm, to which the error is relative, once its rounding shows.
    constexpr double kCoarseError = 6e-7, kMostCancelled = 10;
    const Vec alternating = from_bits(bits_of(sum) ^ (bits_of(lane_numbers() + 0x1p52) << 63));
    const double allowed = kCoarseError - 1e-15 * log_size;
    if (!(builtin::fabs(xsimd::reduce_add(alternating)) < allowed * total &&
          xsimd::reduce_add(size) < kMostCancelled * total)) {
      return kNotANumber;
    }
    constexpr double kPi = 3.14159265358979323846;
    return log_size + builtin::log(total * radius_ * kStep / (kPi * builtin::fabs(c_)));
  }

 private:
  // Gamma(A + z) / Gamma(A) is that of B = A + 8, over four factors 1 + pairs[j] z (z + sum).
  struct Factor {
    double sign, B, inverse, sum, pairs[4];
  };
  // The integrand at s = c + z is factor * exp(log), in units of its size at c.
  struct Node {
    Complex z, log, factor;
  };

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

// NaN unless the path serves this point.
double log_upper_tail(Path& path, double t) {
  // Up to a mass of 0.74, taking the complement magnifies its error less than 3 times.
  constexpr double kLargestComplemented = -0.3;
  const double tail = path.at(t);
  if (!(tail < kLargestComplemented)) return kNotANumber;
  return path.upper() ? tail : builtin::log1p(-builtin::exp(tail));
}

void log_characteristic(const GammaProducts& laws, const double* t, std::size_t n, double* out) {
  Path path;
  for (std::size_t first = 0; first < n; first += kLanes) {
    const std::size_t count = n - first < kLanes ? n - first : kLanes;
    const Vec arguments = load_some(t + first, count);
    SaddleSearch search(laws, first, count);
    const Saddles* saddles = nullptr;
    for (std::size_t i = first; i < first + count; ++i) {
      const double at = t[i];
      out[i] = at < 0 ? 0 : -at;
      if (!builtin::is_finite(at)) continue;
      if (laws.shared && !builtin::is_nan(out[i] = log_upper_tail(path, at))) continue;
      if (!saddles)
        saddles = &search.for_points(xsimd::select(xsimd::isfinite(arguments), arguments, Vec(0)));
      path.lay(*saddles, i - first);
      out[i] = log_upper_tail(path, at);
    }
  }
}

}  // namespace

NONSTAT_KERNELS(MellinKernels, log_characteristic)

}  // namespace nonstat::core
