#include "summary/summary.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "runtime/parallel.hpp"
#include "summary/moments.simd.hpp"

namespace nonstat::core {
namespace {

constexpr std::size_t kStride = 1 << 16;  // values between polls, and the least in a piece
constexpr int kBias = 1023;               // of the exponent of a double
constexpr int kTinyRow = 0, kInvalidRow = kOctaves - 1;  // zeros and subnormals; NaN and infinity

// From the products of the values above loc, and `sign` times those below it.
void append_moments(const double* above, const double* below, double sign,
                    std::vector<double>& out) {
  constexpr int kHalf = kMoments / 2;
  double t[kMoments];
  for (int k = 0; k < kMoments; ++k) t[k] = above[k] + sign * below[k];
  for (int k = 1; k < kHalf; ++k)
    t[kHalf + k] = 2 * t[kHalf + k] - t[kHalf - k];  // 2 T_8 T_k - T_(8-k)
  out.insert(out.end(), t, t + kMoments);
}

// A thread's sums, which are zero between uses. Only the pages of occupied octaves are touched.
class Accumulator {
 public:
  static Accumulator& own() {
    thread_local Accumulator accumulator;
    return accumulator;
  }

  // One block. Subnormal values count as central.
  template <class T>
  Blocks reduce(const T* x, const double* weights, std::size_t n, double loc, bool by_sign) {
    if (std::exchange(dirty_, true)) std::memset(sums_, 0, sizeof *sums_);
    Range range{kInf, 0};
    if constexpr (std::is_same_v<T, double>) {
      range = kernels<MomentKernels>().add_moments(x, weights, n, loc, by_sign, *sums_);
    } else {
      constexpr std::size_t kBuffer = 1024;
      double buffer[kBuffer];
      for (std::size_t at = 0; at < n; at += kBuffer) {
        const std::size_t size = std::min(kBuffer, n - at);
        std::copy_n(x + at, size, buffer);
        const Range part = kernels<MomentKernels>().add_moments(
            buffer, weights ? weights + at : nullptr, size, loc, by_sign, *sums_);
        range = {std::min(range.least, part.least), std::max(range.most, part.most)};
      }
    }
    Blocks block;
    block.central = {take_count(kTinyRow)};
    // Weights may cancel, so it is the row's use that tells.
    const bool invalid =
        sums_->lowest[kInvalidRow] < 0 || sums_->lowest[kInvalidRow + kOctaves] < 0;
    block.invalid = std::max<double>(invalid, take_count(kInvalidRow));
    has_subnormals_ = range.least < std::numeric_limits<double>::min();
    if (range.least <= range.most) {
      take_octaves(std::max(1, std::ilogb(range.least) + kBias), std::ilogb(range.most) + kBias,
                   by_sign, block);
    }
    dirty_ = false;
    return block;
  }

  bool has_subnormals() const { return has_subnormals_; }

 private:
  Accumulator() : memory_(std::calloc(1, sizeof(OctaveSums) + alignof(OctaveSums))) {
    void* start = memory_.get();
    if (!start) throw std::bad_alloc();
    std::size_t room = sizeof(OctaveSums) + alignof(OctaveSums);
    sums_ =
        static_cast<OctaveSums*>(std::align(alignof(OctaveSums), sizeof(OctaveSums), start, room));
  }

  // Clears the rows of both signs.
  void clear(int row) {
    for (const int side : {row, row + kOctaves}) {
      std::fill_n(sums_->products[side], kMoments, 0.0);
      sums_->lowest[side] = 0;
    }
  }

  double take_count(int row) {
    const double count = sums_->products[row][0] + sums_->products[row + kOctaves][0];
    clear(row);
    return count;
  }

  void take_octaves(int first, int last, bool by_sign, Blocks& block) {
    constexpr int kUsual = 32;  // octaves
    const auto room = static_cast<std::size_t>(std::clamp(last - first + 1, 0, kUsual));
    block.exponents.reserve(room);
    block.lowest.reserve(room);
    block.moments.reserve(room * kMoments);
    for (int row = first; row <= last; ++row) {
      const double lowest = std::min(sums_->lowest[row], sums_->lowest[row + kOctaves]);
      if (lowest == 0) continue;
      block.exponents.push_back(row - kBias);
      block.lowest.push_back(lowest + 1);
      const double *const above = sums_->products[row], *const below =
                                                            sums_->products[row + kOctaves];
      append_moments(above, below, 1, block.moments);
      if (by_sign) append_moments(above, below, -1, block.odd);
      clear(row);
    }
  }

  struct Free {
    void operator()(void* memory) const { std::free(memory); }
  };
  std::unique_ptr<void, Free> memory_;
  OctaveSums* sums_;
  bool dirty_ = false, has_subnormals_ = false;
};

template <class T>
Blocks reduce(const T* x, const double* weights, std::size_t n, double loc, bool by_sign) {
  Accumulator& accumulator = Accumulator::own();
  Blocks block = accumulator.reduce(x, weights, n, loc, by_sign);
  if (!accumulator.has_subnormals()) return block;
  constexpr int kLift = 64;  // octaves that make any subnormal number normal
  std::vector<double> lifted, their_weights;
  for (std::size_t i = 0; i < n; ++i) {
    if (!(std::abs(x[i] - loc) < std::numeric_limits<double>::min())) continue;
    lifted.push_back(std::ldexp(x[i] - loc, kLift));
    their_weights.push_back(weights ? weights[i] : 1);
  }
  Blocks tiny = accumulator.reduce(lifted.data(), their_weights.data(), lifted.size(), 0, by_sign);
  for (int& exponent : tiny.exponents) exponent -= kLift;
  block.central = {0};
  return added(block, tiny);
}

}  // namespace

template <class T>
Blocks summarise(const T* x, const std::vector<std::size_t>& edges, double loc, bool by_sign,
                 const double* weights) {
  const auto reduce_range = [&](std::size_t begin, std::size_t end) {
    return reduce(x + begin, weights ? weights + begin : nullptr, end - begin, loc, by_sign);
  };
  const std::size_t total = edges.back() - edges.front();
  if (edges.size() == 2 && total <= kStride) return reduce_range(edges[0], edges[1]);

  struct Piece {
    std::size_t block, begin, end;
    Blocks sums;
  };
  // Pieces depend on the sizes alone and are added in order. Their number is bounded.
  constexpr std::size_t kMaxPieces = 256;  // beyond one for each block
  const std::size_t size = std::max(kStride, total / kMaxPieces);
  std::vector<Piece> pieces;
  for (std::size_t block = 0; block + 1 < edges.size(); ++block) {
    for (std::size_t begin = edges[block]; begin < edges[block + 1]; begin += size) {
      pieces.push_back({block, begin, std::min(begin + size, edges[block + 1]), {}});
    }
  }
  parallel_for(pieces.size(), total < kStride ? pieces.size() : 1,
               [&](std::size_t first, std::size_t last) {
                 for (std::size_t index = first; index < last; ++index) {
                   auto& [block, begin, end, sums] = pieces[index];
                   sums = reduce_range(begin, std::min(begin + kStride, end));
                   for (std::size_t at = begin + kStride; at < end; at += kStride) {
                     poll_interrupt();
                     sums = added(sums, reduce_range(at, std::min(at + kStride, end)));
                   }
                 }
               });
  std::vector<BlockMove> moves;
  for (const Piece& piece : pieces) moves.push_back({&piece.sums, 0, 1, piece.block});
  return assemble(moves, edges.size() - 1);
}

template Blocks summarise(const float*, const std::vector<std::size_t>&, double, bool,
                          const double*);
template Blocks summarise(const double*, const std::vector<std::size_t>&, double, bool,
                          const double*);

}  // namespace nonstat::core
