#include "summary/source.hpp"

#include <algorithm>
#include <random>

#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "summary/moments.simd.hpp"
#include "summary/sieve.hpp"
#include "summary/summary.hpp"

namespace nonstat::core {
namespace {

constexpr std::size_t kPollEvery = 1 << 20;  // values; about a millisecond

// By halves, down to runs of 128 in eight interleaved sums. That is NumPy's order, so a mean here
// equals `x.mean()` to the last bit.
template <class T>
double pairwise_sum(const T* x, std::size_t n) {
  constexpr std::size_t kWays = 8, kLeaf = 128;
  if (n > kLeaf) {
    if (n > kPollEvery) poll_interrupt();
    const std::size_t half = n / (2 * kWays) * kWays;
    return pairwise_sum(x, half) + pairwise_sum(x + half, n - half);
  }
  double way[kWays] = {};
  std::size_t i = 0;
  for (; i + kWays <= n; i += kWays) {
    for (std::size_t j = 0; j < kWays; ++j) way[j] += x[i + j];
  }
  double sum = ((way[0] + way[1]) + (way[2] + way[3])) + ((way[4] + way[5]) + (way[6] + way[7]));
  for (; i < n; ++i) sum += x[i];
  return sum;
}

// One place in each run of `stride`. A fixed place could keep to one column of a table.
class Picker {
 public:
  Picker(std::size_t stride, std::uint64_t seed)
      : stride_(stride), random_(seed * 0x9e3779b97f4a7c15 >> 33) {}

  std::size_t next() {
    const std::size_t start = stride_ * runs_++;
    if (stride_ == 1) return start;
    const double share = static_cast<double>(random_() - 1) / std::minstd_rand::max();
    return start + static_cast<std::size_t>(share * static_cast<double>(stride_));
  }

 private:
  std::size_t stride_, runs_ = 0;
  std::minstd_rand random_;
};

}  // namespace

void Survey::add(const Survey& other) {
  sum += other.sum;
  below += other.below;
  inside += other.inside;
  values += other.values;
  weights.insert(weights.end(), other.weights.begin(), other.weights.end());
  picked.insert(picked.end(), other.picked.begin(), other.picked.end());
}

template <class T>
Survey survey(const T* x, std::size_t n, const Window& window, std::uint64_t seed,
              const Weights& weights, Recording recording) {
  recording.floats |= std::is_same_v<T, float>;
  const Interval kept = recording.met_truncated();
  const Interval clipped = recording.met_clipped();
  const auto value_at = [&](std::size_t i) {
    return std::clamp<double>(x[i], clipped.low, clipped.high);
  };
  const auto weight_at = [&](std::size_t i) {
    if (x[i] < kept.low || x[i] > kept.high) return 0.0;
    return weights ? weights[i] : 1;
  };
  Survey result;
  Picker picker(window.stride, seed + 1);
  std::size_t pick = picker.next();
  const auto take = [&](std::size_t i) {
    pick = picker.next();
    if (weight_at(i) == 0) return;
    result.picked.push_back(value_at(i));
    if (weights) result.weights.push_back(weights[i]);
  };
  if (window.low == -kInf && window.high == kInf) {
    WeightedSums sums{static_cast<double>(n), static_cast<double>(n), 0, 0};
    const double unit = weights ? weights.unit() : 1;
    const bool limited = !kept.is_whole() || !clipped.is_whole();
    if (weights || limited) {
      sums = {};
      Sieve sieve(recording, 0, false);
      in_runs(x, 0, n, weights, [&](const double* values, const double* own, std::size_t size) {
        if (limited) {
          sieve.sift(values, own, size);
          values = sieve.values.data();
          own = sieve.kept.data();
        }
        kernels<MomentKernels>().add_weighted(values, own, size, unit, sums);
      });
    } else {
      sums.products = pairwise_sum(x, n);
    }
    result.sum = sums.products * unit;
    result.inside = sums.total * unit;
    result.values = sums.values;
    result.picked.reserve(n / window.stride + 1);
    while (pick < n) take(pick);
    return result;
  }
  std::size_t inside = 0;
  double below = 0;
  for (std::size_t i = 0; i < n; ++i) {
    if (i % kPollEvery == 0) poll_interrupt();
    // Half the values lie below, so a branch on that would be mispredicted.
    const bool low = window.low > value_at(i), high = value_at(i) > window.high;
    const double weight = weight_at(i);
    below += low * weight;
    if (low != high || weight == 0) continue;
    result.inside += weight;
    if (inside++ == pick) take(i);
  }
  result.below = below, result.values = static_cast<double>(inside);
  return result;
}

template <class T>
Survey ArraySource<T>::survey(const Window& window) const {
  return core::survey(x_, edges_.back(), window, 0, weights_, recording_);
}

template <class T>
Blocks ArraySource<T>::summarise(double loc, Digest digest) const {
  return core::summarise(x_, edges_, loc, digest, weights_, recording_);
}

template Survey survey(const float*, std::size_t, const Window&, std::uint64_t, const Weights&,
                       Recording);
template Survey survey(const double*, std::size_t, const Window&, std::uint64_t, const Weights&,
                       Recording);
template class ArraySource<float>;
template class ArraySource<double>;

}  // namespace nonstat::core
