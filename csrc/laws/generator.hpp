// The density generator g_dim(q) = E[(2 pi S)^(-dim/2) exp(-q / 2S)].
#pragma once

#include "lattice/lattice_function.hpp"
#include "model/mixture.hpp"
#include "table/tabulated_function.hpp"

namespace nonstat::core {

// log g_dim(q), over t = log(q / (2 sigma)).
class Generator : public TabulatedFunction {
 public:
  // The mixture must outlive this.
  explicit Generator(const MixtureInDim& mixture);

  // Both run a quadrature for this very point. A negative q gives NaN.
  double exact(double t) const;
  double integrate(double q) const;

  // Of the same function, less log (2 pi sigma)^-d.
  const LatticeFunction& lattice() const { return lattice_; }

 private:
  static constexpr int kSharedOctaves = 128;  // of q, round 2 sigma; the others share no panels

  void sample(const double* t, double* values) const;
  const Stencil* sample_octave(int power, int exponent, double* values) const;

  const MixtureInDim& mixture_;
  double constant_;   // log (2 pi sigma)^-d
  Curve stationary_;  // used with memory: the generator at Q = 1, less the constant
  LatticeFunction lattice_;
  Lazy<SharedPanels> shared_[kSharedOctaves];
};

}  // namespace nonstat::core
