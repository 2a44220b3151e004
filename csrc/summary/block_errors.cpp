#include "summary/block_errors.hpp"

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <numeric>
#include <optional>

#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

namespace policies = boost::math::policies;
using Quiet = policies::policy<policies::promote_double<false>,
                               policies::overflow_error<policies::ignore_error>>;

struct Unevenness {
  double skew;     // of the sum
  double freedom;  // Satterthwaite's degrees, for Student's quantile
};

double student_quantile(double freedom, double level) {
  const boost::math::students_t_distribution<double, Quiet> student(freedom);
  return boost::math::quantile(boost::math::complement(student, (1 - level) / 2));
}

// A few wild blocks make the error itself uncertain, and low just when the sum is.
std::optional<Unevenness> unevenness_of(const std::vector<double>& residuals,
                                        const std::vector<double>& repeats) {
  const double length = std::sqrt(sum_of_squares(residuals));
  const double blocks = repeats.empty() ? static_cast<double>(residuals.size())
                                        : std::accumulate(repeats.begin(), repeats.end(), 0.0);
  if (!(length > 0 && length < kInf && blocks > 1)) return std::nullopt;
  double third = 0, fourth = 0;
  for (std::size_t i = 0; i < residuals.size(); ++i) {
    const double equal = repeats.empty() ? 1 : repeats[i];
    third += std::pow(residuals[i] / length, 3) / std::sqrt(equal);
    fourth += std::pow(residuals[i] / length, 4) / equal;
  }
  return {{third, 2 / std::max(fourth - 1 / blocks, 2 / (blocks - 1))}};
}

}  // namespace

double normal_quantile(double level) {
  return std::sqrt(2.0) * boost::math::erf_inv(level, Quiet());
}

double sum_of_squares(const std::vector<double>& x) {
  return std::inner_product(x.begin(), x.end(), x.begin(), 0.0);
}

// By the first term of Cornish and Fisher's expansion for a Studentised sum.
std::pair<double, double> moderate_errors_to_ends(const std::vector<double>& residuals,
                                                  double level,
                                                  const std::vector<double>& repeats) {
  const std::optional<Unevenness> found = unevenness_of(residuals, repeats);
  const double z = normal_quantile(level);
  if (!found) return {z, z};
  const double shift = (2 * z * z + 1) / 6 * found->skew;
  // The skew allows for one wild block already, so that may not cut the freedom below this too.
  constexpr double kLeastFreedom = 4;
  const double quantile = student_quantile(std::max(kLeastFreedom, found->freedom), level);
  return {std::max(z, quantile - shift), std::max(z, quantile + shift)};
}

// By Hall's transformation for skew.
std::pair<double, double> errors_to_ends(const std::vector<double>& residuals, double level,
                                         const std::vector<double>& repeats) {
  const std::optional<Unevenness> found = unevenness_of(residuals, repeats);
  if (!found) return {0, 0};
  // Beyond this skew the transformation would turn back inside the usual quantiles.
  constexpr double kMostSkew = 0.25;
  const double skew = std::clamp(found->skew, -kMostSkew, kMostSkew);
  const double quantile = student_quantile(found->freedom, level);
  const auto reach = [&](double side) {
    const double shifted = side * quantile - skew / 6, root = std::cbrt(1 + skew * shifted);
    return std::max(0.0, side * 3 * shifted / (1 + root + root * root));
  };
  return {reach(1), reach(-1)};
}

void to_residuals(std::vector<double>& sums, const std::vector<double>& counts) {
  const double total = std::accumulate(sums.begin(), sums.end(), 0.0);
  const double count = std::accumulate(counts.begin(), counts.end(), 0.0);
  for (std::size_t i = 0; i < sums.size(); ++i) {
    const double share = counts[i] / count;
    sums[i] = share == 1 ? 0 : (sums[i] - share * total) / std::sqrt(1 - share);
  }
}

bool blocks_mislead(std::size_t blocks, double honest, double naive) {
  constexpr std::size_t kFewBlocks = 5;
  constexpr double kAlike = 1e-6;  // of the naive variance; chance does not come near it
  return blocks < kFewBlocks || honest < kAlike * naive;
}

}  // namespace nonstat::core
