#include "summary/moments.simd.hpp"

#include "simd/powers.hpp"

namespace nonstat::core {
namespace {

Range add_moments(const double* x, std::size_t n, double loc, bool by_sign, OctaveSums& sums) {
  constexpr double kInfinite = __builtin_inf();
  Vec least(kInfinite), most(0);
  PowerStrip<kMoments> strip;
  for (std::size_t start = 0; start < n; start += kStrip) {
    const std::size_t size = n - start < kStrip ? n - start : kStrip;
    for (std::size_t i = 0; i < size; i += kLanes) {
      const Vec value = load_up_to(x + start + i, size - i) - loc, distance = xsimd::abs(value);
      least = xsimd::min(least, xsimd::select(distance > Vec(0), distance, Vec(kInfinite)));
      most = xsimd::max(most, xsimd::select(distance < Vec(kInfinite), distance, Vec(0)));
      strip.set(i, coordinate_in_cell(value, 0), bits_of(by_sign ? value : distance) >> 52);
    }
    const auto one = [&](std::size_t i, std::size_t, std::uint64_t row)
                         __attribute__((always_inline)) {
                           const double lowest = strip.value(i) - 1;
                           if (__builtin_expect(lowest < sums.lowest[row], 0))
                             sums.lowest[row] = lowest;
                           strip.add(i, 1, sums.powers[row]);
                         };
    strip.each(size, one, [](std::size_t) {});
  }
  return {xsimd::reduce_min(least), xsimd::reduce_max(most)};
}

}  // namespace

NONSTAT_KERNELS(MomentKernels, add_moments)

}  // namespace nonstat::core
