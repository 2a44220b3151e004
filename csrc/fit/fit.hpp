// A whole fit of single values: the centre, the summary about it, and the search.
#pragma once

#include "fit/damage.hpp"
#include "fit/search.hpp"
#include "summary/source.hpp"

namespace nonstat::core {

// What the centre is, and for a median or a mode, why it is not the mean.
#define NONSTAT_CENTRES(X)                                                      \
  X(kGiven, given)                                                              \
  X(kMean, mean)                                                                \
  X(kTie, tie)                  /* a value that is repeated */                  \
  X(kWildMedian, wild_median)   /* a few values outweigh the rest */            \
  X(kHeavyMedian, heavy_median) /* the fitted law has no variance */            \
  X(kPoleMedian, pole_median)   /* the fitted law has a pole, or all but one */ \
  X(kPoleMode, pole_mode)                                                       \
  X(kFitted, fitted)

#define NONSTAT_CENTRE(constant, name) constant,
enum class Centre { NONSTAT_CENTRES(NONSTAT_CENTRE) };
#undef NONSTAT_CENTRE

// For intensities it must be left as it is. With limits or cells, a centre that is not given
// gets odd moments, and is fitted unless the limits are symmetric about it.
struct CentreRequest {
  std::optional<double> loc;  // by default it is chosen
  bool fitted = false;        // whether to go on from that choice by maximum likelihood
};

struct Fit {
  Estimate estimate;
  double loc;
  Centre centre;
  Blocks blocks;  // about loc; with odd moments if that is fitted
  Damage damage{};
};

// The options must have been checked. Both throw std::invalid_argument if there is nothing to fit.
Fit fit_values(const Source& source, const FitOptions& options, const CentreRequest& request);
// Of values that were summarised about loc.
Estimate fit_summary(const Blocks& blocks, double loc, const FitOptions& options,
                     const Point* near = nullptr);

}  // namespace nonstat::core
