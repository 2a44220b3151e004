#include "summary/summary.hpp"

#include <algorithm>
#include <cmath>

#include "host/scratch.hpp"
#include "model/parameters.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "runtime/parallel.hpp"
#include "summary/accumulator.hpp"

namespace nonstat::core {
namespace {

constexpr std::size_t kStride = 1 << 16;  // values between polls, and the least in a piece

template <class T>
Blocks reduce(const T* x, std::size_t begin, std::size_t end, double loc, Digest digest,
              const Weights& weights) {
  const Scratch<Accumulator> scratch;
  Accumulator& accumulator = *scratch;
  accumulator.start(digest);
  WeightedSums sums{};
  in_runs(x, begin, end, weights, [&](const double* values, const double* own, std::size_t n) {
    accumulator.add(values, own, n, loc);
    if (own) kernels<MomentKernels>().add_weighted(values, own, n, weights.largest(), sums);
  });
  Blocks block = accumulator.take();
  if (digest == Digest::kRoot && !block.one_sided) refuse_negative_intensity();
  // Weights whose squares underflow beside the largest add nothing to the whole sample's either.
  if (weights)
    block.weighted = {sums.values, sums.squares > 0 ? sums.total * sums.total / sums.squares : 1};
  if (!accumulator.has_subnormals()) return block;
  constexpr int kLift = 64;  // octaves that make any subnormal number normal
  std::vector<double> lifted, their_weights;
  for (std::size_t i = begin; i < end; ++i) {
    if (!(std::abs(x[i] - loc) < kLeastNormal)) continue;
    lifted.push_back(std::ldexp(x[i] - loc, kLift));
    their_weights.push_back(weights ? weights[i] : 1);
  }
  accumulator.start(digest);
  accumulator.add(lifted.data(), their_weights.data(), lifted.size(), 0);
  Blocks tiny = accumulator.take();
  for (int& exponent : tiny.exponents) exponent -= kLift;
  block.central = {0};
  Blocks whole = added(block, tiny);
  whole.weighted = block.weighted;
  return whole;
}

}  // namespace

template <class T>
Blocks summarise(const T* x, const std::vector<std::size_t>& edges, double loc, Digest digest,
                 const Weights& weights) {
  const auto reduce_range = [&](std::size_t begin, std::size_t end) {
    return reduce(x, begin, end, loc, digest, weights);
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

template Blocks summarise(const float*, const std::vector<std::size_t>&, double, Digest,
                          const Weights&);
template Blocks summarise(const double*, const std::vector<std::size_t>&, double, Digest,
                          const Weights&);

}  // namespace nonstat::core
