#include "lattice/masses.simd.hpp"

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

template <int kPairs>
NONSTAT_INLINE Vec integrate(const CellRule<kPairs>& rule, const Vec* sums,
                             const Vec* differences) {
  Vec even[kPairs], odd[kPairs];
  for (int pair = 0; pair < kPairs; ++pair) even[pair] = odd[pair] = Vec(0);
  for (int j = kCellReach - 1; j >= 0; --j) {
    for (int pair = 0; pair < kPairs; ++pair) {
      even[pair] = xsimd::fma(sums[j], Vec(rule.of_sums[pair][j]), even[pair]);
      odd[pair] = xsimd::fma(differences[j], Vec(rule.of_differences[pair][j]), odd[pair]);
    }
  }
  Vec mass(0);
  for (int pair = 0; pair < kPairs; ++pair)
    mass += rule.weights[pair] *
            (bounded_exp(even[pair] + odd[pair]) + bounded_exp(even[pair] - odd[pair]));
  return mass;
}

void cell_masses(const CellRules& rules, const double* log_density, std::size_t cells,
                 double* out) {
  for (std::size_t i = 0; i < cells; i += kLanes) {
    Vec sums[kCellReach], differences[kCellReach];
    Vec roughness(0);
    for (int j = 0; j < kCellReach; ++j) {
      const Vec left = Vec::load_unaligned(log_density + i - j);
      const Vec right = Vec::load_unaligned(log_density + i + 1 + j);
      sums[j] = right + left;
      differences[j] = right - left;
      roughness = xsimd::fma(differences[j], Vec(kShareOfDifference * kBinomials[kCellReach + j]),
                             roughness);
    }
    // On e^(c x) the two rules leave 4e-15 up to these c. A bend counts by its root.
    constexpr double kGentle = 1.3, kSteepest = 36;
    const Vec change =
        xsimd::abs(differences[0]) + xsimd::sqrt(2.0 * xsimd::abs(sums[1] - sums[0]));
    Vec mass = integrate(rules.gentle, sums, differences);
    if (const Mask steep = change > Vec(kGentle); xsimd::any(steep))
      mass = xsimd::select(steep, integrate(rules.steep, sums, differences), mass);
    constexpr double kTolerance = 1e-13, kNearUnderflow = -550;
    const Vec middle = 0.5 * sums[0];
    const Mask good = (change < Vec(kSteepest)) & (middle > Vec(kNearUnderflow)) &
                      (xsimd::abs(roughness) < kTolerance * xsimd::max(xsimd::abs(middle), Vec(1)));
    xsimd::select(good, mass, Vec(builtin::kNaN)).store_unaligned(out + i);
  }
}

// The barycentric weights of some points: Berrut and Trefethen, SIAM Review 46 (2004), formulae 4.2
// and 5.1.
NONSTAT_INLINE Vec weights_from(int point, double x) {
  constexpr double kOffThePoint = 1e-100;  // it then takes all the weight, with no division by 0
  const Vec distance = x - (lane_numbers() + (point + 1.0 - kCellReach));
  return Vec::load_aligned(kBinomials + point) / (distance + kOffThePoint);
}

double interpolate(const double* points, double x) {
  Vec sum(0), total(0);
  for (int j = 0; j < 2 * kCellReach; j += kLanes) {
    const Vec weight = weights_from(j, x);
    sum = xsimd::fma(weight, Vec::load_unaligned(points + j), sum);
    total += weight;
  }
  return xsimd::reduce_add(sum) / xsimd::reduce_add(total);
}

void interpolate_rows(const double* head, int in_head, const double* tail, double x, double* out) {
  constexpr std::ptrdiff_t kWidth = 16;
  constexpr int kVectors = kWidth / kLanes;
  alignas(64) double weights[2 * kCellReach];
  Vec total(0);
  for (int j = 0; j < 2 * kCellReach; j += kLanes) {
    const Vec weight = weights_from(j, x);
    weight.store_aligned(weights + j);
    total += weight;
  }
  const double inverse = 1 / xsimd::reduce_add(total);
  Vec sums[kVectors];
  for (Vec& sum : sums) sum = Vec(0);
  for (int j = 0; j < 2 * kCellReach; ++j) {
    const double* const row = j < in_head ? head + j * kWidth : tail + (j - in_head) * kWidth;
    const Vec weight(weights[j] * inverse);
    for (int k = 0; k < kVectors; ++k)
      sums[k] = xsimd::fma(weight, Vec::load_aligned(row + k * kLanes), sums[k]);
  }
  for (int k = 0; k < kVectors; ++k) sums[k].store_aligned(out + k * kLanes);
}

}  // namespace

NONSTAT_KERNELS(MassKernels, cell_masses, interpolate, interpolate_rows)

}  // namespace nonstat::core
