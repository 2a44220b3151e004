#include "laws/logit.hpp"

#include "lattice/tails.simd.hpp"
#include "laws/lattice_samples.hpp"
#include "quadrature/gauss_kronrod.hpp"
#include "quadrature/log_integral.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {
namespace {

// Up to a mass of e^-0.3 = 0.74, taking the complement magnifies its error less than 3 times.
constexpr double kLargestComplemented = -0.3;

// Slopes of order 1 / feature magnify the rounding of t.
double error_floor(const MixtureInDim& mixture) { return std::max(1.0, 0.25 / mixture.feature); }

}  // namespace

// The logit's tolerance is the wider, as its samples carry the error of the density's curve.
Logit::Logit(const MixtureInDim& mixture, const RadialDensity& density)
    : TabulatedFunction([this](double t) { return exact(t); },
                        {3 * mixture.tolerance, error_floor(mixture)}, mixture.feature,
                        density.shift(),
                        [this](const double* t, double* values) { sample(t, values); },
                        [this](int power, int exponent, double* values) {
                          return sample_octave(power, exponent, values);
                        }),
      mixture_(mixture),
      lattice_(logit_lattice(mixture, density.generator().lattice())),
      log_density_([&density](double t) { return density.log_density_of_log(t); },
                   {mixture.tolerance, error_floor(mixture)}, mixture.feature,
                   [&mixture](const double* t, double* values) {
                     if (!mixture.memory) sample_log_density(mixture, t, values);
                   }) {}

const Stencil* Logit::sample_octave(int power, int exponent, double* values) const {
  const Stencil* const stencil = lattice_.sample(power, exponent, values);
  if (stencil || mixture_.memory) return stencil;
  return core::sample_octave(power, exponent, shift(), values, [&](double* t, std::size_t n) {
    core::sample(mixture_, kernels<TailKernels>().logit, t, t, n);
  });
}

void Logit::sample(const double* t, double* values) const {
  constexpr std::size_t n = Curve::kSamples;
  if (!mixture_.memory) return core::sample(mixture_, kernels<TailKernels>().logit, t, values);
  for (std::size_t i = 0; i < n; ++i) values[i] = lattice_(t[i] + shift());
  if (!kernels<ElementaryKernels>().has_nan(values, n)) return;
  const int side = t[0] < 0 ? -1 : 1;  // a segment lies on one side of 0
  double tails[n];
  std::fill_n(tails, n, kNaN);
  integrate_tail(t, side, tails);
  for (std::size_t i = 0; i < n; ++i) {
    if (tails[i] < kLargestComplemented)
      values[i] = side * (std::log1p(-std::exp(tails[i])) - tails[i]);
  }
}

// Where the lattice does not serve, one integral gives the mass beyond the outermost point, and one
// Kronrod panel that between each two.
void Logit::integrate_tail(const double* t, int direction, double* tails) const {
  constexpr int kLast = Curve::kSamples - 1;
  const int outermost = direction < 0 ? 0 : kLast;
  const KronrodRule& rule = kronrod_rule();
  tails[outermost] = log_tail(t[outermost], direction);
  double y[KronrodRule::kSize], reference = tails[outermost],
                                mass = 1;  // the mass in units of e^reference
  for (int i = outermost - direction; i >= 0 && i <= kLast; i -= direction) {
    const double half = std::abs(t[i + direction] - t[i]) / 2, centre = t[i] + direction * half;
    for (std::size_t j = 0; j < rule.kSize; ++j) y[j] = centre + half * rule.node[j];
    log_density_(y, rule.kSize, y);
    // Staying near the terms keeps the rounding of their exponents small.
    constexpr double kDrift = 2;
    if (const double top = *std::max_element(y, y + rule.kSize); top > reference + kDrift) {
      mass *= std::exp(reference - top);
      reference = top;
    }
    kernels<ElementaryKernels>().exp(y, 1, -reference, rule.kSize, y);
    const double piece = half * kernels<ElementaryKernels>().dot(rule.kronrod, y, rule.kSize);
    mass += piece;
    if (!(std::abs(piece - half * kernels<ElementaryKernels>().dot(rule.gauss, y, rule.kSize)) <=
          mixture_.tolerance * mass))
      return;
    tails[i] = reference + std::log(mass);
  }
}

double Logit::exact(double t) const {
  if (std::isinf(t)) return t;
  const double direction = t < 0 ? -1 : 1, tail = log_tail(t, direction);
  const double rest =
      tail < kLargestComplemented ? std::log1p(-std::exp(tail)) : log_tail(t, -direction);
  return direction * (rest - tail);
}

// The logarithm of the mass beyond t.
double Logit::log_tail(double t, double direction) const {
  const double here = log_density_(t);
  constexpr double kWidthLost = -1e17;  // below it, the log of the tail's width is lost in rounding
  if (here < kWidthLost) return here;
  constexpr double kStep = 1e-5;  // well inside the narrowest feature, which is 1e-3 at kMaxDim
  const double slope = (here - log_density_(t + direction * kStep)) / kStep;
  // So steep a tail is taken as exponential, and its logarithm is large enough to hide the rest.
  constexpr double kSteep = 1e7;
  if (slope > kSteep && here < -kSteep) return here - std::log(slope);
  const double width = 4 / std::max(1 / mixture_.feature, slope);  // a few decay lengths
  return log_integral([&](const double* y, std::size_t n, double* out) { log_density_(y, n, out); },
                      {t, t, width, true, direction}, mixture_.tolerance);
}

}  // namespace nonstat::core
