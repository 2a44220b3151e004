// The log density of an amplitude without memory, when each point may have its own parameters.
#pragma once

#include <optional>
#include <string>

#include "laws/varying.hpp"

namespace nonstat::core {

struct PointParameters {
  Varying N, df_epoch, df_ensemble, loc, scale;
  std::optional<Varying> m, M;
};

// Builds no table. Returns the cause of the first entry outside its domain, if there is one.
// `out` may be any of the other arrays, but must not overlap them otherwise.
std::string direct_log_density(Varying x, const PointParameters& parameters, std::size_t n,
                               double* out);

}  // namespace nonstat::core
