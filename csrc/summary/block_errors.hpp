// The error of a sum, from how its blocks of time differ.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

namespace nonstat::core {

// Turns sums over blocks into residuals, whose squares add up to the variance of the total.
void to_residuals(std::vector<double>& sums, const std::vector<double>& counts);
double sum_of_squares(const std::vector<double>& residuals);

// How many standard errors an interval reaches below and above a sum with these residuals. One that
// stands for several equal blocks, as `repeats` may say, is theirs times the root of their number.
std::pair<double, double> errors_to_ends(const std::vector<double>& residuals, double level,
                                         const std::vector<double>& repeats = {});
// The same with the skew to first order only. One wild block, such as a crash, then gives at most
// about four errors, where the transformation of errors_to_ends gives up to 17.
std::pair<double, double> moderate_errors_to_ends(const std::vector<double>& residuals,
                                                  double level,
                                                  const std::vector<double>& repeats = {});
// The same for a Gaussian with a known variance.
double normal_quantile(double level);

// Whether the blocks may agree by chance, or because the values repeat. They give the variance
// `honest`. That of independent values, `naive`, is then the least that can be claimed.
bool blocks_mislead(std::size_t blocks, double honest, double naive);

}  // namespace nonstat::core
