#include "special/tabulated.hpp"

#include <algorithm>
#include <stdexcept>

#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {
namespace {

// As for the densities. With the panels' own error, a value is within 5e-13.
constexpr Tolerance kTableTolerance = {1e-13, 1};

// The logarithms turn within about 1 in log z, or 1 / sqrt(p) for a large parameter p. A half gives
// the fewest panels, 1 KiB an octave.
double feature_of(const std::vector<double>& parameters) {
  double largest = 16;
  for (const double p : parameters) largest = std::max(largest, std::abs(p));
  return 2 / std::sqrt(std::min(largest, kMaxSpecialParameter));
}

}  // namespace

TabulatedSpecial::TabulatedSpecial(Special function, std::vector<double> parameters)
    : function_(function),
      parameters_(std::move(parameters)),
      reflected_(function == Special::log_hyp2f1),
      table_([this](double t) { return sample(t); }, kTableTolerance, feature_of(parameters_), 0) {
  const bool has_table =
      function == Special::log_kv || function == Special::log_hyperu || reflected_;
  if (!has_table || static_cast<int>(parameters_.size()) + 1 != argument_count(function)) {
    throw std::invalid_argument("a table is of K, U or 2F1, with all arguments but x");
  }
}

void TabulatedSpecial::direct(const double* x, std::size_t n, double* out,
                              Failures& failures) const {
  Column arguments[kMaxArguments];
  for (std::size_t k = 0; k < parameters_.size(); ++k) arguments[k] = {&parameters_[k], 0};
  arguments[parameters_.size()] = {x, 1};
  evaluate_block(function_, arguments, n, out, nullptr, failures);
}

// The function at z = e^t; NaN where a table over t would lose digits, which sends those points to
// direct().
double TabulatedSpecial::sample(double t) const {
  // The step of a difference quotient, and the least t at which 1 - x resolves a thousandth of it.
  constexpr double kStep = 1e-6, kLeastReflected = -16;
  constexpr double kNormal = 708;  // e^t is a normal number within this
  if (!(std::abs(t) < kNormal) || (reflected_ && t < kLeastReflected)) return kNaN;
  double x[2], reached[2], value[2];
  for (const int i : {0, 1}) {
    x[i] = reflected_ ? -std::expm1(t + i * kStep) : std::exp(t + i * kStep);
    reached[i] = reflected_ ? std::log1p(-x[i]) : std::log(x[i]);
  }
  Failures ignored;  // counted if such a point is asked for
  direct(x, 2, value, ignored);
  const double slope = (value[1] - value[0]) / (reached[1] - reached[0]);
  // The slope magnifies the rounding of t, which matters where a steep logarithm crosses 0.
  const double noise = std::abs(slope) * (1 + std::abs(t)) * kEps / 2;
  if (!(noise <= 2 * kTableTolerance.at(t, std::abs(value[0])))) return kNaN;
  return value[0] + slope * (t - reached[0]);
}

void TabulatedSpecial::block(const double* x, std::size_t n, double* out,
                             Failures& failures) const {
  double kept[kBlock], z[kSpecialBlock];
  if (x == out) x = std::copy_n(x, n, kept) - n;
  // A point left of `loc` that no panel serves gets NaN, like one outside the domain.
  table_.table(1)(reflected_ ? Placement{1, -1} : Placement{}, x, n, out);
  if (!kernels<ElementaryKernels>().has_nan(out, n)) return;

  for (std::size_t i = 0; i < n;) {
    std::size_t missed[kSpecialBlock], count = 0;
    for (; i < n && count < kSpecialBlock; ++i) {
      if (std::isnan(out[i])) z[count] = x[i], missed[count++] = i;
    }
    if (count) direct(z, count, z, failures);
    for (std::size_t j = 0; j < count; ++j) out[missed[j]] = z[j];
  }
}

Failures TabulatedSpecial::operator()(const Arrays& arrays) const {
  const Broadcast walk(arrays, kBlock);
  return by_runs(walk, 16 * kBlock, [&](std::size_t run, Failures& failures) {
    const std::size_t n = walk.length(run);
    const Line result = walk.line(1, 0, run);
    double copy[kBlock];
    double values[kBlock];
    double* const out = result.place(values);
    block(walk.line(0, 0, run).read(n, copy), n, out, failures);
    result.write(out, n);
  });
}

}  // namespace nonstat::core
