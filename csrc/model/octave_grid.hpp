// Evenly spaced points in u = log x^2 that cover some octaves of x.
//
// A function that is smooth in u is known throughout an octave from 25 of these points, so its sum
// over a summarised sample is a weighted sum over the points. Even spacing is what lets all points
// share their work in model/markovian_derivatives.hpp.
#pragma once

#include <cstddef>
#include <vector>

#include "model/generator_derivatives.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {

class OctaveGrid {
 public:
  // Log densities are analytic within pi of the real axis of u. Six steps to an octave, and nine
  // more points on each side, then interpolate them to about 1e-13.
  static constexpr int kSteps = 6, kMargin = 9, kStencil = kSteps + 1 + 2 * kMargin;
  static constexpr double kStep = 2 * kLog2 / kSteps;

  // For ascending exponents. The methods number the octaves from 0.
  OctaveGrid(const int* exponents, std::size_t count);

  std::size_t size() const { return size_; }

  // The point at which an octave begins.
  std::size_t lower_edge(std::size_t octave) const { return stencils_[octave] + kMargin; }

  // The jets at u - shift, for x in units of 2^unit.
  void evaluate(GeneratorDerivatives& generator, int unit, double shift, JetRows& out) const;

  // Adds the weights that give the sum of factor * f / mantissa^power over the values of an octave,
  // from their moments. The mantissa is x / 2^e, and the power is 0, 1 or 2.
  void add_weights(std::size_t octave, const double* moments, int power, double factor,
                   double* weights) const;
  // The polynomial of kMoments terms that gives f in an octave, from f at the points. The terms are
  // powers of the u of summary/blocks.hpp, and are aligned like a Panel.
  void to_series(std::size_t octave, const double* f, double* series) const;

 private:
  struct Run {     // of consecutive points
    int exponent;  // of its first octave
    std::size_t size;
  };
  std::vector<Run> runs_;
  std::vector<std::size_t> stencils_;  // the first point of each octave's stencil
  std::size_t size_ = 0;
};

}  // namespace nonstat::core
