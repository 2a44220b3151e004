// The density of q = r' C^-1 r.
#pragma once

#include "laws/generator.hpp"

namespace nonstat::core {

// log of that of q / (dim sigma) at 0, from half the shapes, without memory.
double log_density_at_zero(double d, double n, double h, double k);

// Its logarithm, over t = log(q / (dim sigma)), which puts the bulk near 0.
class RadialDensity : public TabulatedFunction {
 public:
  // Both must outlive this. Throws std::invalid_argument unless dim > 0.
  RadialDensity(const MixtureInDim& mixture, const Generator& generator);

  // The log density of t rather than of q, by a quadrature.
  double log_density_of_log(double t) const;

  const Generator& generator() const { return generator_; }

 private:
  void sample(const double* t, double* values) const;
  double exact(double t) const;
  double at_zero() const;

  const MixtureInDim& mixture_;
  const Generator& generator_;
  Curve stationary_;  // used with memory: the log density of t at Q = 1
};

}  // namespace nonstat::core
