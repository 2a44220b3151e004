#include "fit/chart.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include "model/parameters.hpp"

namespace nonstat::core {
namespace {

constexpr const char* kNames[] = {"N", "df_epoch", "df_ensemble"};

// The search stops here, and says so. A sample of such a law spans hundreds of decades.
constexpr double kLeastShape = 0.02;

// A fitted dim stops here. Beyond it, rounding hides the curvature of the likelihood in dim.
constexpr double kMostFittedDim = 1e4;

}  // namespace

CoordinateSet FitOptions::free() const {
  CoordinateSet set;
  for (int i = 0; i < kCoordinates; ++i) set[i] = std::isnan(fixed[i]);
  return set;
}

void FitOptions::fit_dim() {
  if (std::isnan(fixed[kN])) {
    throw std::invalid_argument(
        "dim can be fitted only where N is held: the law of an intensity stays the same if the two "
        "change places, so no sample can tell them apart. Hold N, at infinity for the G0 and gamma "
        "laws, or give dim");
  }
  held_N = checked_shape(kNames[kN], fixed[kN]);
  fixed[kN] = kNaN;
  dim = 2;  // for the sample's sizes alone
  intensities = true;
}

void FitOptions::check() {
  checked_dim(dim);
  recording = recording.checked(intensities);
  if (resolution && recording.step) {
    throw std::invalid_argument(
        "with step, values at the centre are rounded like all others; leave resolution out");
  }
  if (resolution) checked_positive("resolution", *resolution);
  if (!std::isnan(fixed[kScale])) checked_positive("scale", fixed[kScale]);
  for (const int i : {kN, kEpoch, kEnsemble}) {
    if (std::isnan(fixed[i])) continue;
    checked_shape(kNames[i], fixed[i]);
    if (i != kN && fixed[i] <= 2 && fixed[kScale] > 0 && !any_tail) {
      throw std::invalid_argument(std::string(intensities
                                                  ? "a fixed scale sets the mean, so "
                                                  : "a fixed scale is a standard deviation, so ") +
                                  kNames[i] + " must exceed 2; leave the scale free");
    }
  }
  check_spectrum(std::isnan(fixed[kN]) ? held_N.value_or(kInf) : fixed[kN], eigenvalues);
}

Chart::Chart(const FitOptions& options, int unit, DfRange epoch, DfRange ensemble)
    : lower{0, epoch == DfRange::kHeavy ? 0.5 : 0, ensemble == DfRange::kHeavy ? 0.5 : 0, -kInf},
      upper{1 / kLeastShape, 1 / kLeastShape, 1 / kLeastShape, kInf},
      fixed_(options.fixed),
      offsets_{0, epoch == DfRange::kLight ? 2.0 : 0, ensemble == DfRange::kLight ? 2.0 : 0},
      infinite_N_below_(1 / (options.eigenvalues.empty() ? kMaxShape : kMaxShapeWithMemory)),
      power_(options.intensities ? 2 : 1),
      unit_(power_ * unit),
      exchangeable_(epoch == ensemble && options.free()[kEpoch] && options.free()[kEnsemble]) {
  const std::vector<double>& spectrum = options.eigenvalues;
  if (options.held_N) lower[kN] = 1 / kMostFittedDim;
  if (spectrum.empty() || options.held_N) return;
  const double count = static_cast<double>(spectrum.size());
  const double positive =
      count - static_cast<double>(std::count(spectrum.begin(), spectrum.end(), 0.0));
  upper[kN] = 1 / std::max(least_N(spectrum), kLeastShape * count / positive);
}

Chart Chart::around(const FitOptions& options, int unit, const Point& parameters) {
  const auto tail = [&](int index) {
    if (options.free()[kScale]) return DfRange::kAny;
    return parameters[index] > 2 ? DfRange::kLight : DfRange::kAny;
  };
  return {options, unit, tail(kEpoch), tail(kEnsemble)};
}

double Chart::value_of(int index, double coordinate) const {
  if (index == kScale) {
    const double ratio = std::exp(coordinate *= power_);
    return std::isnormal(ratio) ? std::ldexp(ratio, unit_) : std::exp(coordinate + unit_ * kLog2);
  }
  if (coordinate < (index == kN ? infinite_N_below_ : 1 / kMaxShape)) return kInf;
  return offsets_[index] + 1 / coordinate;
}

double Chart::coordinate_of(int index, double value) const {
  if (index != kScale) return 1 / (value - offsets_[index]);
  const int exponent = std::ilogb(value);
  return (std::log(std::scalbn(value, -exponent)) + (exponent - unit_) * kLog2) / power_;
}

// log of this chart's scale over the reported one.
double Chart::scale_shift(const Point& parameters) const {
  const Parameters reported =
      conventional_parameters(kInf, parameters[kEpoch], parameters[kEnsemble]);
  const auto log_ratio = [&](double m, int index) {
    return m == kInf ? 0 : std::log(m / (parameters[index] - offsets_[index]));
  };
  return (log_ratio(reported.m, kEpoch) + log_ratio(reported.M, kEnsemble)) / 2;
}

Point Chart::coordinates(const Point& parameters) const {
  Point theta;
  for (int i = 0; i < kCoordinates; ++i) theta[i] = coordinate_of(i, parameters[i]);
  theta[kScale] += scale_shift(parameters);
  return theta;
}

Point Chart::parameters(const Point& theta) const {
  Point values = fixed_;
  for (int i = 0; i < kCoordinates; ++i) {
    if (std::isnan(values[i]))
      values[i] = value_of(i, theta[i] - (i == kScale ? scale_shift(values) : 0));
  }
  return values;
}

}  // namespace nonstat::core
