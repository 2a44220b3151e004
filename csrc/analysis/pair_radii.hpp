// How heavy the tails of a pair of series are inside an epoch.
#pragma once

#include <cstddef>

namespace nonstat::core {

// The axes of a row-major array of series, cut into epochs.
struct EpochShape {
  std::size_t epochs, steps, series;
};

// Whitens each pair by its own mean and covariance in each epoch, and writes the mean of
// log(1 + radius^2 / 4) to out[epoch][series]. That is close to Student's score for 1/df at fixed
// variance, and so nearly efficient. Series k of x is paired with series k - shift of y,
// cyclically. The series must have a variance of about 1 overall. A singular pair gives NaN.
void mean_log_radii(const double* x, const double* y, EpochShape shape, std::size_t shift,
                    double* out);

}  // namespace nonstat::core
