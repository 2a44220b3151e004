#include "summary/source.hpp"

#include <random>

#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "summary/summary.hpp"

namespace nonstat::core {
namespace {

constexpr std::size_t kPollEvery = 1 << 20;  // values; about a millisecond

// By halves, down to runs of 128 in eight interleaved sums. That is NumPy's order, so a mean here
// equals `x.mean()` to the last bit.
template <class T>
double pairwise_sum(const T* x, std::size_t n) {
  constexpr std::size_t kWays = 8, kRun = 128;
  if (n > kRun) {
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
  picked.insert(picked.end(), other.picked.begin(), other.picked.end());
}

template <class T>
Survey survey(const T* x, std::size_t n, const Window& window, std::uint64_t seed) {
  Survey result;
  Picker picker(window.stride, seed + 1);
  std::size_t pick = picker.next();
  if (window.low == -kInf && window.high == kInf) {
    result.sum = pairwise_sum(x, n);
    result.inside = static_cast<double>(n);
    result.picked.reserve(n / window.stride + 1);
    for (; pick < n; pick = picker.next()) result.picked.push_back(x[pick]);
    return result;
  }
  std::size_t below = 0, inside = 0;
  for (std::size_t i = 0; i < n; ++i) {
    if (i % kPollEvery == 0) poll_interrupt();
    // Half the values lie below, so a branch on that would be mispredicted.
    const bool low = x[i]<window.low, high = x[i]> window.high;
    below += low;
    if (low != high || inside++ != pick) continue;
    result.picked.push_back(x[i]);
    pick = picker.next();
  }
  result.below = static_cast<double>(below);
  result.inside = static_cast<double>(inside);
  return result;
}

template <class T>
Survey ArraySource<T>::survey(const Window& window) const {
  return core::survey(x_ + edges_.front(), edges_.back() - edges_.front(), window, 0);
}

template <class T>
Blocks ArraySource<T>::summarise(double loc, bool by_sign) const {
  return core::summarise(x_, edges_, loc, by_sign);
}

template Survey survey(const float*, std::size_t, const Window&, std::uint64_t);
template Survey survey(const double*, std::size_t, const Window&, std::uint64_t);
template class ArraySource<float>;
template class ArraySource<double>;

}  // namespace nonstat::core
