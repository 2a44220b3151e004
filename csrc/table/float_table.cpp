#include "table/float_table.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "host/scratch.hpp"
#include "runtime/errors.hpp"
#include "runtime/numbers.hpp"
#include "table/octave_table.hpp"

namespace nonstat::core {
namespace {

constexpr int kCubics = 1 << kCubicBits, kBias = 127;

const Cubic* unbuilt() {
  static const auto cubics = [] {
    std::array<Cubic, kCubics> made{};
    for (Cubic& cubic : made) cubic.coefficient[0] = NAN;
    return made;
  }();
  return cubics.data();
}

}  // namespace

FloatTable::FloatTable(double loc, Function f)
    : loc_(loc), f_(std::move(f)), octaves_(kCubicBits, unbuilt()) {}

// Each cubic goes through its ends and its quarter points, and is checked at its middle.
void FloatTable::build(int octave, Cubic* cubics) const {
  double values[4 * kCubics + 1];
  const double unit = std::ldexp(1.0, octave - kBias);
  for (int i = 0; i <= 4 * kCubics; ++i) values[i] = unit * (1 + i * (0.25 / kCubics));
  try {
    f_(0, values, std::size(values), values);
  } catch (const AccuracyError&) {
    std::fill_n(values, std::size(values), kNaN);  // raised again for a point that does fail
  }
  for (int i = 0; i < kCubics; ++i) {
    const double* const v = values + 4 * i;
    const double c2 = ((v[4] + v[0]) - (v[3] + v[1])) * (2. / 3), c0 = (v[4] + v[0]) / 2 - c2;
    const double c3 = ((v[4] - v[0]) - 2 * (v[3] - v[1])) * (2. / 3), c1 = (v[4] - v[0]) / 2 - c3;
    // The roundings of c0 and of the sum take 1.2e-7. This leaves 3e-8 each to the cubic and to the
    // roundings of its other terms.
    const double size = std::max(1.0, std::min(std::abs(v[0]), std::abs(v[4])));
    const bool good = std::abs(c0 - v[2]) < 3e-8 * size && std::abs(c1) < size / 8 && size < 1e38;
    cubics[i] = good ? Cubic{{float(c0), float(c1), float(c2), float(c3)}} : *unbuilt();
  }
}

void FloatTable::operator()(const float* x, std::size_t n, float* out) const {
  // Beyond the range of floats, a loc that is NaN sends every point to the function.
  const float high = std::abs(loc_) < 1e38 ? static_cast<float>(loc_) : NAN;
  const FloatLookup lookup{octaves_.entries(), high, static_cast<float>(loc_ - high)};
  const auto look_up = kernels<TableKernels>().lookup_floats;
  FloatMiss misses[kBlock];
  const std::size_t missed = look_up(lookup, x, n, out, misses);
  if (missed == 0) return;

  struct SecondTry {
    float points[kBlock], values[kBlock];
    FloatMiss misses[kBlock];
    double wide[kBlock];
  };
  const Scratch<SecondTry> second;
  float* const points = second->points;
  float* const values = second->values;
  FloatMiss* const again = second->misses;
  double* const wide = second->wide;
  for (std::size_t i = 0; i < missed; ++i) {
    points[i] = misses[i].x;
    // Further down, the low part of a distance would be subnormal.
    constexpr int kLeastOctave = 32;
    if (const int octave = misses[i].octave; octave >= kLeastOctave && octave < kFloatOctaves - 1)
      octaves_.require(octave, [&](Cubic* cubics) { build(octave, cubics); });
  }
  const std::size_t left = look_up(lookup, points, missed, values, again);
  for (std::size_t i = 0; i < left; ++i) wide[i] = again[i].x;
  if (left) f_(loc_, wide, left, wide);
  for (std::size_t i = 0; i < left; ++i) values[again[i].index] = static_cast<float>(wide[i]);
  for (std::size_t i = 0; i < missed; ++i) out[misses[i].index] = values[i];
}

}  // namespace nonstat::core
