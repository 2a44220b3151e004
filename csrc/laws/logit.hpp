// The distribution function of q = r' C^-1 r.
#pragma once

#include "laws/radial_density.hpp"

namespace nonstat::core {

// logit P(r' C^-1 r <= q), over the t of RadialDensity. It is smooth, and holds both tails to
// relative accuracy.
class Logit : public TabulatedFunction {
 public:
  // Both must outlive this.
  Logit(const MixtureInDim& mixture, const RadialDensity& density);

  const LatticeFunction& lattice() const { return lattice_; }

 private:
  const Stencil* sample_octave(int power, int exponent, double* values) const;
  double exact(double t) const;
  void sample(const double* t, double* values) const;
  void integrate_tail(const double* t, int direction, double* tails) const;
  double log_tail(double t, double direction) const;

  const MixtureInDim& mixture_;
  LatticeFunction lattice_;
  Curve log_density_;  // of t
};

}  // namespace nonstat::core
