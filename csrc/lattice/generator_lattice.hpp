// The generator on evenly spaced points in log q, from which its tables take their octaves.
//
// All points of a stretch share their work (lattice/markovian_derivatives.hpp). The stretches are
// fixed and made on first use, so no value depends on what else was asked for.
#pragma once

#include <vector>

#include "model/mixture.hpp"
#include "table/stencil.hpp"

namespace nonstat::core {

// Safe to share between threads.
class GeneratorLattice {
 public:
  // The mixture must outlive this. The function is Markovian::log_generator plus `constant`, at
  // t = log q - shift.
  GeneratorLattice(const MixtureInDim& mixture, double shift, double constant);

  // As an OctaveTable::Shortcut.
  const Stencil* sample(int power, int exponent, double* values) const;

  // The log density of log q at the point `index` times the step, for d > 0; NaN if there is none.
  double log_density(int index) const;
  static constexpr int kMostPoints = 2000;  // no index from this size on has one

 private:
  bool serves() const;
  double at(int index) const;
  static constexpr int kStretches = 16;
  int start_of(int stretch) const;
  std::unique_ptr<std::vector<double>> make(int stretch) const;

  const MixtureInDim& mixture_;
  double shift_, constant_;
  int bulk_start_;
  double log_gamma_d_;
  Lazy<std::vector<double>> stretches_[kStretches];
};

}  // namespace nonstat::core
