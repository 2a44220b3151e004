// The law of q as laws/mellin.simd.hpp sees it, for the tables of its probabilities and quantiles.
#pragma once

#include "laws/mellin.simd.hpp"
#include "model/mixture.hpp"
#include "table/octave_table.hpp"

namespace nonstat::core {

// For a table of `kernel` over t = log q - shift. Empty with memory. The mixture must outlive it.
OctaveTable::Shortcut mellin_shortcut(const MixtureInDim& mixture, MellinKernel kernel,
                                      double shift);

}  // namespace nonstat::core
