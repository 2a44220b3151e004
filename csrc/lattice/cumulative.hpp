// Probabilities of u = log z from the generator on a grid, by adding up the masses of its cells.
// See "Probabilities on a grid" in docs/methods.md.
#pragma once

#include "lattice/generator_lattice.hpp"
#include "lattice/markovian_derivatives.hpp"
#include "lattice/points.simd.hpp"

namespace nonstat::core {

// The logit of the probability of at most u at each point of a grid, for one law without memory.
// May throw AccuracyError.
void logits_on_grid(const PointShapes& law, const Grid& grid, double* logits);

// The logarithm of the mass beyond each of some ascending values of log q, on the upper side if
// `side` is 1 and on the lower if it is -1. That tail falls as q^(-side power) in the end. It is
// NaN where the lattice cannot give it.
void log_tails(const GeneratorLattice& lattice, int side, double power, const double* log_q,
               std::size_t n, double* out);

}  // namespace nonstat::core
