// The likelihood of a value that is known only to lie near the centre.
#pragma once

#include <vector>

#include "lattice/generator_derivatives.hpp"

namespace nonstat::core {

// log of the mean of the generator over the ball whose surface lies at `u`, with its derivatives.
// `generator` is set to `shapes`, and d is half the dimension.
Jet log_cell_mean(GeneratorDerivatives& generator, const InverseShapes& shapes, double d, double u);
// The same at each point of a grid, whose step must be a multiple of OctaveGrid's.
std::vector<Jet> log_cell_means(GeneratorDerivatives& generator, const InverseShapes& shapes,
                                double d, const Grid& grid);

}  // namespace nonstat::core
