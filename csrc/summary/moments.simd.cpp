#include "summary/moments.simd.hpp"

#include "simd/powers.hpp"

namespace nonstat::core {
namespace {

template <bool kWeighted>
Range add_moments_of(const double* x, const double* weights, std::size_t n, double loc,
                     Digest digest, OctaveSums& sums) {
  constexpr double kInfinite = builtin::kInf;
  Vec least(kInfinite), most(0);
  Mask below(false);
  PowerStrip<kMoments> strip;
  for (std::size_t start = 0; start < n; start += kStrip) {
    const std::size_t size = n - start < kStrip ? n - start : kStrip;
    for (std::size_t i = 0; i < size; i += kLanes) {
      Vec value = load_up_to(x + start + i, size - i) - loc;
      if constexpr (kWeighted)
        value = xsimd::select(load_up_to(weights + start + i, size - i) > Vec(0), value, Vec(0));
      below = below | (value < Vec(0));
      const Vec distance =
          digest == Digest::kRoot ? xsimd::sqrt(xsimd::abs(value)) : xsimd::abs(value);
      least = xsimd::min(least, xsimd::select(distance > Vec(0), distance, Vec(kInfinite)));
      most = xsimd::max(most, xsimd::select(distance < Vec(kInfinite), distance, Vec(0)));
      strip.set(i, coordinate_in_cell(distance, 0),
                bits_of(digest == Digest::kSigned ? value : distance) >> 52);
    }
    const auto one = [&](std::size_t i, std::size_t, std::uint64_t row) NONSTAT_INLINED {
      const double lowest = strip.value(i) - 1;
      if (NONSTAT_EXPECT(lowest < sums.lowest[row], 0)) sums.lowest[row] = lowest;
      strip.add(i, kWeighted ? weights[start + i] : 1, sums.powers[row]);
    };
    strip.each(size, one, [](std::size_t) {});
  }
  return {xsimd::reduce_min(least), xsimd::reduce_max(most), xsimd::any(below)};
}

Range add_moments(const double* x, const double* weights, std::size_t n, double loc, Digest digest,
                  OctaveSums& sums) {
  return (weights ? add_moments_of<true> : add_moments_of<false>)(x, weights, n, loc, digest, sums);
}

// With 0 beyond the last of them.
NONSTAT_INLINE Vec load_weights(const double* weights, std::size_t left) {
  if (left >= kLanes) return Vec::load_unaligned(weights);
  return xsimd::select(lane_numbers() < Vec(static_cast<double>(left)), load_up_to(weights, left),
                       Vec(0));
}

WeightSums weight_sums(const double* weights, std::size_t n) {
  Vec least(0), most(0), total(0);
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Vec w = load_weights(weights + i, n - i);
    least = xsimd::min(least, w), most = xsimd::max(most, w), total += w;
  }
  return {xsimd::reduce_min(least), xsimd::reduce_max(most), xsimd::reduce_add(total)};
}

void add_weighted(const double* x, const double* weights, std::size_t n, double unit,
                  WeightedSums& sums) {
  Vec values(0), total(0), squares(0), products(0);
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Vec given = load_weights(weights + i, n - i), w = given * (1 / unit);
    values += xsimd::select(given > Vec(0), Vec(1), Vec(0));
    total += w, squares = xsimd::fma(w, w, squares);
    products += xsimd::select(given > Vec(0), w * load_up_to(x + i, n - i), Vec(0));
  }
  sums = {sums.values + xsimd::reduce_add(values), sums.total + xsimd::reduce_add(total),
          sums.squares + xsimd::reduce_add(squares), sums.products + xsimd::reduce_add(products)};
}

void sift(const double* x, const double* weights, std::size_t n, const SieveLimits& given,
          double* values, double* kept, double* unclipped, ClippedSums& sums) {
  const SieveLimits limits = given;
  Vec below(0), above(0);
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Vec value = load_up_to(x + i, n - i);
    const Vec all =
        weights ? load_weights(weights + i, n - i)
                : xsimd::select(lane_numbers() < Vec(static_cast<double>(n - i)), Vec(1), Vec(0));
    const Mask outside = (value < Vec(limits.kept_from)) | (value > Vec(limits.kept_to));
    const Vec weight = xsimd::select(outside, Vec(0), all);
    const Mask low = value <= Vec(limits.clipped_below);
    const Mask high = value >= Vec(limits.clipped_above);
    below += xsimd::select(low, weight, Vec(0));
    above += xsimd::select(high, weight, Vec(0));
    clamp(value, limits.clipped_below, limits.clipped_above).store_unaligned(values + i);
    weight.store_unaligned(kept + i);
    xsimd::select(low | high, Vec(0), weight).store_unaligned(unclipped + i);
  }
  sums.below += xsimd::reduce_add(below);
  sums.above += xsimd::reduce_add(above);
}

void peaks(const double* x, const double* weights, std::size_t n, std::size_t run, double* lows,
           double* highs) {
  const Vec none(-builtin::kInf);
  const auto load = [&](std::size_t i, std::size_t end, Vec& low, Vec& high) NONSTAT_INLINED {
    high = load_up_to(x + i, end - i);
    low = -high;
    if (!weights) return;
    const Mask counts = load_up_to(weights + i, end - i) > Vec(0);
    low = xsimd::select(counts, low, none);
    high = xsimd::select(counts, high, none);
  };
  Vec low, high;
  if (run == 1) {
    for (std::size_t i = 0; i < n; i += kLanes) {
      load(i, n, low, high);
      store_up_to(low, n - i, lows + i);
      store_up_to(high, n - i, highs + i);
    }
    return;
  }
  for (std::size_t begin = 0; begin < n; begin += run) {
    const std::size_t end = n - begin < run ? n : begin + run;
    if (run < kLanes) {
      *lows = *highs = -builtin::kInf;
      for (std::size_t i = begin; i < end; ++i) {
        if (weights && weights[i] == 0) continue;
        *lows = -x[i] > *lows ? -x[i] : *lows;
        *highs = x[i] > *highs ? x[i] : *highs;
      }
    } else {
      Vec lowest = none, highest = none;
      for (std::size_t i = begin; i < end; i += kLanes) {
        load(i, end, low, high);
        lowest = xsimd::max(lowest, low);
        highest = xsimd::max(highest, high);
      }
      *lows = xsimd::reduce_max(lowest);
      *highs = xsimd::reduce_max(highest);
    }
    ++lows;
    ++highs;
  }
}

double greatest(const double* x, const double* weights, std::size_t n, double sign, double bound) {
  const Vec none(-builtin::kInf);
  Vec most = none;
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Vec value = sign * load_up_to(x + i, n - i);
    Mask counts = value < Vec(bound);
    if (weights) counts = counts & (load_up_to(weights + i, n - i) > Vec(0));
    most = xsimd::max(most, xsimd::select(counts, value, none));
  }
  return xsimd::reduce_max(most);
}

double count_near(const double* x, const double* weights, std::size_t n, double value,
                  double distance) {
  Vec count(0);
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Mask counts = weights ? load_weights(weights + i, n - i) > Vec(0)
                                : lane_numbers() < Vec(static_cast<double>(n - i));
    const Mask near = xsimd::abs(load_up_to(x + i, n - i) - value) <= Vec(distance);
    count += xsimd::select(counts & near, Vec(1), Vec(0));
  }
  return xsimd::reduce_add(count);
}

}  // namespace

NONSTAT_KERNELS(MomentKernels, add_moments, weight_sums, add_weighted, sift, peaks, greatest,
                count_near)

}  // namespace nonstat::core
