// The kernels of lattice/ at some points under one law, as samples for its curves and tables.
#pragma once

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

// For a table over t = log q - shift, where f(t, n) replaces n values of t by the function's. Empty
// with memory.
OctaveTable::Shortcut shortcut_by(std::function<void(double*, std::size_t)> f, double shift,
                                  const Mixture& mixture);
// The same by a kernel. The mixture must outlive it.
OctaveTable::Shortcut lattice_shortcut(const MixtureInDim& mixture, PointKernel kernel,
                                       double shift);

}  // namespace nonstat::core
