// The lattice under one law, as samples for its curves and tables. See "Tables" in docs/methods.md.
#pragma once

#include "lattice/lattice_function.hpp"
#include "lattice/points.simd.hpp"
#include "model/mixture.hpp"
#include "table/octave_table.hpp"

namespace nonstat::core {

// With memory, all three are of the stationary law that is mixed over Q. They fill Curve::kSamples
// values, of Markovian::log_generator, of Markovian::log_density, and of any kernel.
void sample_log_generator(const MixtureInDim& mixture, const double* t, double* values);
void sample_log_density(const MixtureInDim& mixture, const double* t, double* values);
void sample(const MixtureInDim& mixture, PointKernel kernel, const double* x, double* values,
            std::size_t n = Curve::kSamples);

// The law's lattices: of Markovian::log_generator, also with memory, and of the logit of q. Their
// arguments must outlive them.
LatticeFunction generator_lattice(const MixtureInDim& mixture);
LatticeFunction logit_lattice(const MixtureInDim& mixture, const LatticeFunction& generator);

// As an OctaveTable::Shortcut for a table over t = log q - shift. f(t, n) replaces n values of t by
// the function's.
const Stencil* sample_octave(int power, int exponent, double shift, double* values,
                             const std::function<void(double*, std::size_t)>& f);

}  // namespace nonstat::core
