// The mean is d times the integral of exp(l(u - t) - d t) over t > 0. The integrand goes on
// smoothly past t = 0, so the trapezoid rule is mended there by central differences. Towards the
// centre it becomes a power of q, whose sum is a geometric series.
#include "fit/central_cell.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "lattice/octave_grid.hpp"
#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"

namespace nonstat::core {
namespace {

constexpr int kReach = 6;  // of the differences, in points

// The rule adds kEndWeights[j] (f(j) - f(-j)). It is the Euler-Maclaurin formula in the mean
// central differences of the orders 1, 3, ..., 11, which is Gauss's formula for an integral.
constexpr std::array<double, kReach + 2> kEndWeights = [] {
  constexpr double kOfDifference[kReach] = {1. / 12,           -11. / 720,
                                            191. / 60480,      -2497. / 3628800,
                                            14797. / 95800320, -92427157. / 2615348736000};
  std::array<double, kReach + 2> weights{}, difference{0, 0.5};
  for (const double coefficient : kOfDifference) {
    std::array<double, kReach + 2> next{};
    for (int j = 1; j <= kReach; ++j) {
      weights[j] += coefficient * difference[j];
      next[j] = difference[j - 1] - 2 * difference[j] + difference[j + 1];
    }
    difference = next;
  }
  return weights;
}();

// With these changes of the log integrand in a step, that formula errs by 3e-11 and by 1e-6.
constexpr double kChange = 0.4, kRoughChange = 0.9;
// What the geometric series may miss, as a share of the integral. Rounding allows little less.
constexpr double kTolerance = 1e-10, kRoughTolerance = 1e-5;
// Points are made so many at a time, and the series takes its ratio over so many.
constexpr int kBatch = 64, kSpan = 16;
// A cap. The points then span more than the range of doubles, unless the peak is very narrow.
constexpr std::size_t kMaxPoints = 1 << 17;

double choose_step(const InverseShapes& shapes, double share, double d, double u) {
  // The power of q at the centre; near the bulk of the law, at q = dim, its tail adds to the slope.
  const double power = std::min(d, share / shapes.of[kNu]);
  const double slope = power + std::min(3.0, 4 * std::exp(u) / d);
  double step = OctaveGrid::kStep;
  while (step * slope > (shapes.rough ? kRoughChange : kChange)) step /= 2;
  return step;
}

}  // namespace

std::vector<Jet> log_cell_means(GeneratorDerivatives& generator, const InverseShapes& shapes,
                                double d, const Grid& grid) {
  const double u = grid.at(grid.size - 1);
  const double step = choose_step(shapes, generator.positive_share(), d, u);
  const auto stride = static_cast<std::size_t>(std::lround(grid.step / step));
  // The term at the surface of a point's ball.
  const auto surface = [&](std::size_t point) { return kReach + (grid.size - 1 - point) * stride; };
  const double tolerance = shapes.rough ? kRoughTolerance : kTolerance;
  std::vector<Jet> terms;  // the log integrand from t = -kReach * step on
  terms.reserve(2 * kBatch);
  JetRows rows(kBatch);
  double top = -kInf, sum = 0;  // the largest term so far, and the sum in units of it
  for (bool settled = false; !settled;) {
    if (terms.size() == kMaxPoints) {
      throw AccuracyError("the resolution is too wide for the scale; pass a smaller one");
    }
    poll_interrupt();
    const double last_t = (static_cast<double>(terms.size()) + kBatch - 1 - kReach) * step;
    generator.evaluate({u - last_t, step, kBatch}, rows, 0);
    for (int i = kBatch - 1; i >= 0; --i) {
      Jet& term = terms.emplace_back(rows.get(i));
      term[0] -= d * (last_t - i * step);
      if (term[0] > top) {
        sum = sum * std::exp(top - term[0]) + 1;
        top = term[0];
      } else if (term[0] > -kInf) {
        sum += std::exp(term[0] - top);
      }
    }
    const Jet* const end = &terms.back();
    const double fall = end[-kSpan].value() - end->value();
    const double bend = std::abs(end[-2 * kSpan].value() - end[-kSpan].value() - fall);
    const double rest = std::exp(end->value() - top) / std::expm1(fall / kSpan);
    settled = terms.size() > surface(0) + kReach && fall > 0 &&
              rest * bend < tolerance * fall * (sum + rest);
  }

  LogSum inside(top);  // the terms from `next` on
  Jet ratio{};
  ratio.add(terms.back(), 1.0 / kSpan);
  ratio.add(terms[terms.size() - 1 - kSpan], -1.0 / kSpan);
  inside.add_series_after(terms.back(), ratio, step * d);
  std::vector<Jet> means(grid.size);
  std::size_t next = terms.size();
  for (std::size_t point = 0; point < grid.size; ++point) {
    const std::size_t edge = surface(point);
    while (next > edge + kReach + 1) inside.add(terms[--next], step * d);
    LogSum total = inside;
    total.add(terms[edge], step * d / 2);
    for (int j = 1; j <= kReach; ++j) {
      total.add(terms[edge + j], (1 + kEndWeights[j]) * step * d);
      total.add(terms[edge - j], -kEndWeights[j] * step * d);
    }
    means[point] = total.log();
    means[point][0] += d * (u - grid.at(point));
  }
  return means;
}

Jet log_cell_mean(GeneratorDerivatives& generator, const InverseShapes& shapes, double d,
                  double u) {
  return log_cell_means(generator, shapes, d, {u, 0, 1}).front();
}

}  // namespace nonstat::core
