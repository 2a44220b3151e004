// The weights E[1/S given q] with which rows enter the mean and the scatter of a joint fit.
#pragma once

#include "fit/chart.hpp"

namespace nonstat::core {

// A round of EM goes only part of the way to the maximum. Fisher's information tells by what factor
// its steps fall short.
struct StepFactors {
  double mean, scatter;
};

// For rows at these whitened distances from the centre, which count as at least `near` for the mean
// and `floor` <= near for the scatter. The pulls on the mean add up to 1. The scatter's weights are
// given as their roots, in any unit. Both include the rows' own weights, unless those are null.
StepFactors row_weights(const FitOptions& options, const Point& parameters, const double* radii,
                        const double* weights, std::size_t n, double near, double floor,
                        double* pulls, double* roots);

// For rows at these positive distances, each with its own dimension: log g(q), and E[1/S given q].
void row_terms(const FitOptions& options, const Point& parameters, const double* radii,
               const double* dims, std::size_t n, double* log_generators, double* precisions);

}  // namespace nonstat::core
