// A function of one law at the multiples of a step in log q, from which its tables take their
// octaves. See "Tables" in docs/methods.md.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "lattice/masses.simd.hpp"
#include "lattice/octave_grid.hpp"
#include "runtime/lazy.hpp"
#include "table/stencil.hpp"

namespace nonstat::core {

// The points come in stretches, which share their work. These are fixed and made on first use, so
// no value depends on what else was asked for. Safe to share between threads.
class LatticeFunction {
 public:
  static constexpr double kStep = OctaveGrid::kStep;

  // It writes the values from the point `first` on, whose u = log q - shift the grid gives. It may
  // leave any as NaN, or throw AccuracyError.
  using Make = std::function<void(int first, const Grid& grid, double* values)>;

  // In points. The bulk starts at u = start * kStep, and is followed by stretches of one length.
  struct Layout {
    int start, bulk, above;
  };

  // Without `make`, or at an extreme shift, there are no values.
  LatticeFunction(Make make, double shift, Layout layout);

  // All give NaN where they have no value. At log q = index * kStep:
  double at(int index) const;
  // At any log q:
  double operator()(double log_q) const;
  // The log q at which a rising function has this value:
  double inverse(double value) const;

  // As an OctaveTable::Shortcut, for a power of 1 or 2.
  const Stencil* sample(int power, int exponent, double* values) const;

 private:
  static constexpr int kStretches = 18;

  // False if any of them has no value.
  bool read(int first, int count, double* values) const;
  const std::vector<double>& stretch(int which) const;

  Make make_;
  double shift_;
  std::array<int, kStretches + 1> starts_{};
  Lazy<std::vector<double>> stretches_[kStretches];
};

}  // namespace nonstat::core
