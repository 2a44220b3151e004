#include "fit/summary.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "runtime/interrupt.hpp"
#include "runtime/parallel.hpp"

namespace nonstat::core {
namespace {

// Sorts values into a bucket for each octave, and empties a full bucket with the recurrence
// running across its values, which vectorises without changing any sum's order.
class Sorter {
 public:
  void add(double value) {
    std::uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    const int exponent = static_cast<int>(bits >> 52 & 0x7ff) - 1023;
    if (exponent == -1023 || exponent == 1024) return add_unusual(value);
    bits = (bits & 0x000fffffffffffff) | 0x4000000000000000;
    std::memcpy(&value, &bits, sizeof bits);
    push(exponent, value - 3);
  }

  Summary finish() {
    for (Bucket& bucket : buckets_) empty(bucket);
    return std::move(result_);
  }

 private:
  static constexpr int kBuckets = 32, kDepth = 64, kWays = 4;

  struct Bucket {
    int exponent = 0, size = 0;
    double u[kDepth];
  };

  void add_unusual(double value) {
    if (value == 0) {
      ++result_.central;
    } else if (!std::isfinite(value)) {
      ++result_.invalid;
    } else {
      const int exponent = std::ilogb(value);
      push(exponent, std::scalbn(std::abs(value), 1 - exponent) - 3);
    }
  }

  void push(int exponent, double u) {
    Bucket& bucket = buckets_[static_cast<unsigned>(exponent) % kBuckets];
    if (bucket.exponent != exponent || bucket.size == kDepth) {
      empty(bucket);
      bucket.exponent = exponent;
    }
    bucket.u[bucket.size++] = u;
  }

  void empty(Bucket& bucket) {
    if (bucket.size == 0) return;
    Octave& octave = result_.octaves[bucket.exponent];
    const int padded = (bucket.size + kWays - 1) / kWays * kWays;
    double twice[kDepth], rows[2][kDepth];  // T_k lies in row k % 2; padding is 0 in all
    for (int i = 0; i < padded; ++i) {
      const bool real = i < bucket.size;
      rows[0][i] = real;
      rows[1][i] = real ? bucket.u[i] : 0;
      twice[i] = 2 * rows[1][i];
    }
    octave.lowest = std::min(octave.lowest, *std::min_element(bucket.u, bucket.u + bucket.size));
    for (int k = 0; k < kMoments; k += 2) {
      double even[kWays] = {}, odd[kWays] = {};
      for (int i = 0; i < padded; i += kWays) {
        for (int j = 0; j < kWays; ++j) {
          const double a = rows[0][i + j], b = rows[1][i + j], c = twice[i + j] * b - a;
          even[j] += a;
          odd[j] += b;
          rows[0][i + j] = c;
          rows[1][i + j] = twice[i + j] * c - b;
        }
      }
      octave.moments[k] += (even[0] + even[2]) + (even[1] + even[3]);
      octave.moments[k + 1] += (odd[0] + odd[2]) + (odd[1] + odd[3]);
    }
    bucket.size = 0;
  }

  Bucket buckets_[kBuckets];
  Summary result_;
};

}  // namespace

void Summary::add(const Summary& other) {
  central += other.central;
  invalid += other.invalid;
  for (const auto& [exponent, theirs] : other.octaves) {
    Octave& ours = octaves[exponent];
    ours.lowest = std::min(ours.lowest, theirs.lowest);
    for (int k = 0; k < kMoments; ++k) ours.moments[k] += theirs.moments[k];
  }
}

template <class T>
std::vector<Summary> summarise(const T* x, const std::vector<std::size_t>& edges, double loc) {
  struct Piece {
    std::size_t range, begin, end;
    Summary summary;
  };
  // Pieces depend on the sizes alone and are added in order. Their number is bounded.
  constexpr std::size_t kStride = 1 << 16;  // values between polls, and the least in a piece
  constexpr std::size_t kMaxPieces = 256;   // beyond one for each range
  const std::size_t total = edges.back() - edges.front(),
                    size = std::max(kStride, total / kMaxPieces);
  std::vector<Piece> pieces;
  for (std::size_t range = 0; range + 1 < edges.size(); ++range) {
    for (std::size_t begin = edges[range]; begin < edges[range + 1]; begin += size) {
      pieces.push_back({range, begin, std::min(begin + size, edges[range + 1]), {}});
    }
  }
  const std::size_t grain = total < kStride ? pieces.size() : 1;
  parallel_for(pieces.size(), grain, [&](std::size_t first, std::size_t last) {
    for (std::size_t index = first; index < last; ++index) {
      Piece& piece = pieces[index];
      Sorter sorter;
      for (std::size_t begin = piece.begin; begin < piece.end; begin += kStride) {
        poll_interrupt();
        const std::size_t end = std::min(begin + kStride, piece.end);
        for (std::size_t i = begin; i < end; ++i) sorter.add(x[i] - loc);
      }
      piece.summary = sorter.finish();
    }
  });
  std::vector<Summary> result(edges.size() - 1);
  for (const Piece& piece : pieces) result[piece.range].add(piece.summary);
  return result;
}

template std::vector<Summary> summarise(const float*, const std::vector<std::size_t>&, double);
template std::vector<Summary> summarise(const double*, const std::vector<std::size_t>&, double);

}  // namespace nonstat::core
