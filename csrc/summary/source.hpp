// Values that a fit may pass over a few times, wherever they are kept.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "summary/blocks.hpp"
#include "summary/moments.simd.hpp"
#include "summary/weights.hpp"

namespace nonstat::core {

// Asks for one in every `stride` of the values from low to high, picked at random.
struct Window {
  double low, high;
  std::size_t stride;
};

// The surveys of the parts of a sample add up. With weights, the first three are weighted sums, and
// values of weight 0 are left out.
struct Survey {
  double sum = 0;                       // of all values; only for a window that is the whole line
  double below = 0, inside = 0;         // the numbers of values
  double values = 0;                    // the number inside, whatever their weights
  std::vector<double> picked, weights;  // the latter is empty without weights

  void add(const Survey& other);
};

// The picks depend on the seed alone, never on the thread count. Values that the recording leaves
// out are not seen, and those that it clips are seen at their limit.
template <class T>
Survey survey(const T* x, std::size_t n, const Window& window, std::uint64_t seed,
              const Weights& weights, Recording recording);

class Source {
 public:
  virtual ~Source() = default;
  virtual double size() const = 0;
  virtual Survey survey(const Window& window) const = 0;
  virtual Blocks summarise(double loc, Digest digest) const = 0;
};

// Values in memory, with the edges of their blocks. The first edge is 0. All must outlive it.
template <class T>
class ArraySource : public Source {
 public:
  ArraySource(const T* x, const std::vector<std::size_t>& edges, const Weights& weights,
              const Recording& recording)
      : x_(x), edges_(edges), weights_(weights), recording_(recording) {}
  double size() const override { return static_cast<double>(edges_.back()); }
  Survey survey(const Window& window) const override;
  Blocks summarise(double loc, Digest digest) const override;

 private:
  const T* x_;
  const std::vector<std::size_t>& edges_;
  const Weights weights_;
  const Recording recording_;
};

}  // namespace nonstat::core
