#include "fit/cell.hpp"

#include <algorithm>
#include <cmath>

namespace nonstat::core {
namespace {

// In u. The mean density of a narrower cell is the same to 1e-13, and its ends would cancel.
constexpr double kNarrowest = 1e-6;

// `log_width` is the true one, which the ends of a narrow cell have lost.
Cell widened(Cell cell, double middle, double log_width) {
  cell.log_narrowing = std::min(0.0, log_width - std::log(kNarrowest));
  if (cell.log_narrowing < 0) cell.parts[0].u = {middle - kNarrowest / 2, middle + kNarrowest / 2};
  return cell;
}

}  // namespace

Cell Cell::of(const Interval& values, double loc, int unit, bool intensities) {
  const double power = intensities ? 1 : 2;
  const auto u_of = [&](double distance) {
    return distance > 0 ? power * std::log(distance) - 2 * unit * kLog2 : -kInf;
  };
  const double low = values.low - loc;
  const double high = values.high - loc;
  Cell cell{{}, 0, intensities ? 1 : 0.5, 0};
  if (high > 0) cell.parts[cell.size++] = {{u_of(low), u_of(high)}, 1};
  if (low < 0 && !intensities) cell.parts[cell.size++] = {{u_of(-high), u_of(-low)}, -1};
  if (cell.size != 1) return cell;
  const Interval& u = cell.parts[0].u;
  if (!(u.high - u.low < kNarrowest)) return cell;
  const double width = power * (values.high - values.low) / std::abs(low / 2 + high / 2);
  return widened(cell, u.low / 2 + u.high / 2, std::log(width));
}

Cell Cell::around(double u, double log_step, bool intensities) {
  const double power = intensities ? 1 : 2;
  const double reach = std::exp(log_step - u / power) / 2;  // as a share of the value
  const Interval ends{u + power * std::log1p(-reach), u + power * std::log1p(reach)};
  const Cell cell{{{{ends, 1}}}, 1, intensities ? 1 : 0.5, 0};
  return widened(cell, u, std::log(power) + log_step - u / power);
}

Jet Cell::log_probability(IntervalMasses& masses, double shift) const {
  std::array<SignedTerm, 2> terms;
  for (int i = 0; i < size; ++i) {
    const Interval& u = parts[i].u;
    const bool mirrored = i > 0 && u == parts[0].u;
    terms[i] =
        mirrored ? terms[0] : SignedTerm{masses.log_mass(u.low - shift, u.high - shift), share};
  }
  return log_sum(terms.data(), size);
}

// The probability gains the density f at the end from which the centre moves away, and loses that
// at the other. At the distance x, f is the density of u over x.
std::pair<Jet, double> Cell::in_centre(IntervalMasses& masses, double shift,
                                       const Jet& log_probability) const {
  // An end at the very centre is taken so far from it, since the density may have a pole there.
  constexpr double kNearCentre = -28;
  Jet slope{};
  double bend = 0;
  const auto add_end = [&](double u, double side, double sign) {
    Jet ratio = masses.log_density(u - shift);
    const double steepness = (2 * ratio.first(kU) - 1) * std::exp(-u / 2);
    ratio.add(log_probability, -1);
    const double size = std::exp(ratio.value() - u / 2);
    if (!(size > 0)) return;
    slope.add(ratio.apply({size, size, size}), side * sign);
    bend -= sign * size * steepness;
  };
  for (int i = 0; i < size; ++i) {
    const auto& [u, side] = parts[i];
    if (size == 1) add_end(u.low > -kInf ? u.low : std::min(u.high, 0.0) + kNearCentre, side, 1);
    if (u.high < kInf) add_end(u.high, side, -1);
  }
  return {slope, bend - slope.value() * slope.value()};
}

std::optional<double> Cell::typical_log_distance() const {
  const double low = parts[0].u.low;
  const double high = std::max(parts[0].u.high, parts[size - 1].u.high);
  if (high == kInf && low == -kInf) return std::nullopt;
  if (high == kInf) return low / 2 + 0.3;       // a third beyond the limit
  return (high + std::max(low, high - 4)) / 4;  // at the centre, the mean log of a flat density
}

}  // namespace nonstat::core
