#include "summary/summary.hpp"

#include <algorithm>
#include <cmath>
#include <type_traits>

#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "runtime/parallel.hpp"
#include "summary/accumulator.hpp"

namespace nonstat::core {
namespace {

constexpr std::size_t kStride = 1 << 16;  // values between polls, and the least in a piece

template <class T>
Blocks reduce(const T* x, std::size_t n, double loc, bool by_sign) {
  Accumulator& accumulator = Accumulator::start(by_sign);
  if constexpr (std::is_same_v<T, double>) {
    accumulator.add(x, n, loc);
  } else {
    constexpr std::size_t kBuffer = 1024;
    double buffer[kBuffer];
    for (std::size_t at = 0; at < n; at += kBuffer) {
      const std::size_t size = std::min(kBuffer, n - at);
      std::copy_n(x + at, size, buffer);
      accumulator.add(buffer, size, loc);
    }
  }
  Blocks block = accumulator.take();
  if (!accumulator.has_subnormals()) return block;
  constexpr int kLift = 64;  // octaves that make any subnormal number normal
  std::vector<double> lifted;
  for (std::size_t i = 0; i < n; ++i) {
    if (std::abs(x[i] - loc) < kLeastNormal) lifted.push_back(std::ldexp(x[i] - loc, kLift));
  }
  Blocks tiny = reduce(lifted.data(), lifted.size(), 0, by_sign);
  for (int& exponent : tiny.exponents) exponent -= kLift;
  block.central = {0};
  return added(block, tiny);
}

}  // namespace

template <class T>
Blocks summarise(const T* x, const std::vector<std::size_t>& edges, double loc, bool by_sign) {
  const auto reduce_range = [&](std::size_t begin, std::size_t end) {
    return reduce(x + begin, end - begin, loc, by_sign);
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

template Blocks summarise(const float*, const std::vector<std::size_t>&, double, bool);
template Blocks summarise(const double*, const std::vector<std::size_t>&, double, bool);

}  // namespace nonstat::core
