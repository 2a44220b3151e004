// Many correlation matrices are nearly f f' plus a diagonal. Drawn first, as a variable without
// limits, that common factor leaves the others almost independent, and the integrand then depends
// on few coordinates. The probability is the same for any f that leaves a valid rest.
#pragma once

#include <optional>

#include "boxes/tilting.hpp"

namespace nonstat::core {

// The separation of the box with that factor ahead of its variables, if there is one.
std::optional<Separation> with_common_factor(const std::vector<double>& correlation,
                                             const std::vector<Limits>& limits, double y);

}  // namespace nonstat::core
