// Probabilities of u = log z from its density on a grid, by adding up the masses of the cells.
// See "Probabilities on a grid" in docs/methods.md.
#pragma once

#include <functional>

#include "lattice/markovian_derivatives.hpp"
#include "lattice/points.simd.hpp"

namespace nonstat::core {

// Both write the logit of the probability of at most u, and may throw AccuracyError.

// At each point of a grid, for one law without memory.
void logits_on_grid(const PointShapes& law, const Grid& grid, double* logits);

// At the points 0 <= i < count, for any law. log_mass(i) is the logarithm of the density times the
// step, at any whole i, or NaN. Far below and far above, it falls by `falls` from point to point.
void logits_from_density(const std::function<double(int)>& log_mass, const double (&falls)[2],
                         int count, double* logits);

}  // namespace nonstat::core
