#include "table/curve.hpp"

#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "table/chebyshev.hpp"
#include "table/lookup.simd.hpp"

namespace nonstat::core {

struct Curve::Segment {
  enum class Kind { series, split, exact };

  double low, high;  // low <= t < high
  Kind kind;
  double coefficients[kSeriesTerms];
  Lazy<Segment> halves[2];

  double centre() const { return (low + high) / 2; }
  void sum(const double* t, std::size_t n, double* out) const {
    kernels<TableKernels>().series(coefficients, centre(), 2 / (high - low), t, n, out);
  }
};

Curve::Curve(std::function<double(double)> exact, Tolerance tolerance, double feature,
             Sampler sampler)
    : exact_(std::move(exact)),
      sampler_(std::move(sampler)),
      tolerance_(tolerance),
      feature_(feature) {}

Curve::~Curve() = default;

std::unique_ptr<Curve::Segment> Curve::build(double low, double high) const {
  auto segment = std::make_unique<Segment>();
  segment->low = low;
  segment->high = high;
  const auto& basis = Chebyshev<kSeriesTerms>::get();
  double points[kSamples], samples[kSamples];
  points[0] = low, points[kSamples - 1] = high;
  for (int i = 0; i < kSeriesTerms; ++i)
    points[i + 1] = segment->centre() + (high - low) / 2 * basis.node[i];
  std::fill_n(samples, kSamples, kNaN);
  try {
    if (sampler_) sampler_(points, samples);
  } catch (const AccuracyError&) {  // the exact function answers for what is left
  }
  const auto sample = [&](std::size_t i) {
    if (!std::isnan(samples[i])) return samples[i];
    poll_interrupt();
    try {
      return exact_(points[i]);
    } catch (const AccuracyError&) {
      return kNaN;  // raised again if this very point is asked for
    }
  };

  // The ends are off the nodes, and are where an interpolant is worst.
  const double ends[2] = {low, high}, at_ends[2] = {sample(0), sample(kSamples - 1)};
  const bool finite = std::isfinite(at_ends[0]) && std::isfinite(at_ends[1]);
  const bool hopeless = !std::isfinite(at_ends[0]) && !std::isfinite(at_ends[1]);
  // Well inside the narrowest feature a series fails from noise, which halving does not cure. The
  // point where values stop being finite is not worth finding to better than 1.
  const bool narrow = high - low < (finite ? feature_ / 8 : 1.0);
  segment->kind = hopeless || narrow ? Segment::Kind::exact : Segment::Kind::split;
  if (!finite) return segment;

  double values[kSeriesTerms];
  double least =
      at_ends[0] * at_ends[1] > 0 ? std::min(std::abs(at_ends[0]), std::abs(at_ends[1])) : 0;
  for (int i = 0; i < kSeriesTerms; ++i) {
    values[i] = sample(i + 1);
    least = std::min(least, values[i] * at_ends[0] > 0 ? std::abs(values[i]) : 0);
  }
  double* c = segment->coefficients;
  basis.to_series(values, c);
  double fitted[2];
  segment->sum(ends, 2, fitted);
  const double allowed = tolerance_.at(segment->centre(), least);
  // Two coefficients, since symmetry can make one vanish. An end adds its own sample's error.
  const double tail = std::abs(c[kSeriesTerms - 1]) + std::abs(c[kSeriesTerms - 2]);
  // A tolerance that was widened for noisy samples is no reason to stop while the coefficients
  // still fall: noise does not fall 30 times in six terms.
  constexpr double kUnwidened = 6e-12, kFall = 30;
  const double earlier = std::abs(c[kSeriesTerms - 7]) + std::abs(c[kSeriesTerms - 8]);
  const bool converging =
      !narrow && tail * kFall < earlier && tail > allowed * (kUnwidened / tolerance_.relative);
  if (!converging && tail <= allowed && std::abs(fitted[0] - at_ends[0]) <= 2 * allowed &&
      std::abs(fitted[1] - at_ends[1]) <= 2 * allowed) {
    segment->kind = Segment::Kind::series;
  }
  return segment;
}

// The series that covers t, or null.
const Curve::Segment* Curve::leaf(double t) const {
  const bool negative = t < 0;
  double inner = 0, outer = 4;
  int root = 0;
  for (; root < kRoots && !(t >= -outer && t < outer); ++root, outer *= 2) inner = outer;
  if (root == kRoots) return nullptr;
  const Segment* segment = &roots_[negative][root].get(
      [&] { return negative ? build(-outer, -inner) : build(inner, outer); });
  while (segment->kind == Segment::Kind::split) {
    const double middle = segment->centre();
    segment = &segment->halves[t >= middle].get(
        [&] { return t >= middle ? build(middle, segment->high) : build(segment->low, middle); });
  }
  return segment->kind == Segment::Kind::series ? segment : nullptr;
}

double Curve::operator()(double t) const {
  double value;
  (*this)(&t, 1, &value);
  return value;
}

void Curve::operator()(const double* t, std::size_t n, double* out) const {
  for (std::size_t start = 0, end; start < n; start = end) {
    end = start + 1;
    if (const Segment* segment = leaf(t[start])) {
      while (end < n && t[end] >= segment->low && t[end] < segment->high) ++end;
      segment->sum(t + start, end - start, out + start);
    } else if (std::isnan(t[start])) {
      out[start] = kNaN;
    } else {
      poll_interrupt();
      out[start] = exact_(t[start]);
    }
  }
}

}  // namespace nonstat::core
