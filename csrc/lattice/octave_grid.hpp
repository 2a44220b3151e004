// Evenly spaced points in u = log x^2 that cover some octaves of x.
//
// A function that is smooth in u is known throughout an octave from 25 of these points, so its sum
// over a summarised sample is a weighted sum over the points. Even spacing is what lets all points
// share their work in lattice/markovian_derivatives.hpp.
#pragma once

#include <cstddef>
#include <vector>

#include "lattice/form.hpp"
#include "lattice/generator_derivatives.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {

class OctaveGrid {
 public:
  // Log densities are analytic within pi of the real axis of u. Six steps to an octave, and nine
  // more points on each side, then interpolate them to about 1e-13; and twelve more, to 1e-14.
  static constexpr int kSteps = 6, kMargin = 9, kWideMargin = 12;
  static constexpr int stencil_for(int margin) { return kSteps + 1 + 2 * margin; }
  static constexpr double kStep = 2 * kLog2 / kSteps;

  // For ascending exponents. The methods number the octaves from 0.
  OctaveGrid(const int* exponents, std::size_t count, int margin = kMargin);

  int margin() const { return margin_; }

  std::size_t size() const { return size_; }

  std::size_t octaves() const { return octaves_.size(); }
  int exponent(std::size_t octave) const { return octaves_[octave].exponent; }
  // The first of the points round an octave, and the point at which the octave begins.
  std::size_t stencil(std::size_t octave) const { return octaves_[octave].stencil; }
  std::size_t lower_edge(std::size_t octave) const { return stencil(octave) + margin_; }

  // The jets at u - shift, for x in units of 2^unit.
  void evaluate(GeneratorDerivatives& generator, int unit, double shift, JetRows& out) const;
  // The same with the log density in place of l(u). For an intensity, x is its root.
  void evaluate_density(GeneratorDerivatives& generator, const Form& form, double scale,
                        double log_sigma, JetRows& out) const;
  // x and u at each point, for x in units of 2^unit.
  std::vector<double> distances(int unit) const;
  std::vector<double> log_squares(int unit) const;

  // Adds the weights that give the sum of factor * f / mantissa^power over the values of an octave,
  // from their moments. The mantissa is x / 2^e, the power is 0, 1 or 2, and the margin the usual
  // one.
  void add_weights(std::size_t octave, const double* moments, int power, double factor,
                   double* weights) const;
  // The weight of each point of a stencil in f at this mantissa, which lies in [1, 2].
  static std::vector<double> weights_at(double mantissa, int margin);

 private:
  struct Stretch {  // of consecutive points
    int exponent;   // of its first octave
    std::size_t size;
  };
  Grid points_of(const Stretch& run, int unit, double shift) const;

  std::vector<Stretch> runs_;
  struct Octave {
    int exponent;
    std::size_t stencil;
  };
  std::vector<Octave> octaves_;
  std::size_t size_ = 0;
  int margin_;
};

}  // namespace nonstat::core
