#include "summary/summary.hpp"

#include <algorithm>
#include <cmath>

#include "host/scratch.hpp"
#include "model/parameters.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "runtime/parallel.hpp"
#include "summary/accumulator.hpp"
#include "summary/sieve.hpp"

namespace nonstat::core {
namespace {

constexpr std::size_t kStride = 1 << 16;  // values between polls, and the least in a piece

// The values and all that is asked of their summary.
template <class T>
struct Pass {
  const T* x;
  double loc;
  Digest digest;
  const Weights& weights;
  const std::optional<Recording>& recording;
  std::size_t marked_run;

  Blocks reduce(std::size_t begin, std::size_t end, Marks& marks) const;
  void count_extremes(std::size_t begin, std::size_t end, const Marks& part, Marks& whole) const;
  void count_next(std::size_t begin, std::size_t end, Marks& marks) const;

 private:
  // `lift` octaves up, for those distances alone that are subnormal.
  Blocks accumulate(std::size_t begin, std::size_t end, int lift, bool& subnormal,
                    Marks& marks) const;
};

template <class T>
Blocks Pass<T>::accumulate(std::size_t begin, std::size_t end, int lift, bool& subnormal,
                           Marks& marks) const {
  const Scratch<Accumulator> scratch;
  Accumulator& accumulator = *scratch;
  accumulator.start(digest);
  std::optional<Sieve> sieve;
  if (recording && !recording->is_plain()) sieve.emplace(*recording, loc, digest == Digest::kRoot);
  WeightedSums sums{};
  in_runs(x, begin, end, weights, [&](const double* values, const double* own, std::size_t n) {
    const double* kept = own;
    if (sieve) {
      sieve->sift(values, own, n);
      if (recording->step) sieve->count_multiples(n);
      values = sieve->values.data();
      kept = sieve->kept.data();
      own = sieve->unclipped.data();
    }
    if (weights) kernels<MomentKernels>().add_weighted(values, kept, n, weights.unit(), sums);
    if (recording && !lift) marks.add(values, own, n, marked_run);
    if (sieve && recording->step) own = sieve->distant.data();
    if (!lift) return accumulator.add(values, own, n, loc);
    for (std::size_t i = 0; i < n; ++i) {
      const double lifted = std::ldexp(values[i] - loc, lift);
      if (std::abs(values[i] - loc) < kLeastNormal)
        accumulator.add(&lifted, own ? own + i : nullptr, 1, 0);
    }
  });
  subnormal = accumulator.has_subnormals();
  Blocks block = accumulator.take();
  block.loc = loc;
  for (int& exponent : block.exponents) exponent -= lift;
  if (lift) return block;
  if (digest == Digest::kRoot && !block.one_sided) refuse_negative_intensity();
  if (sieve) {
    sieve->write_cells(block);
    block.one_sided = false;
  }
  // Weights whose squares underflow beside the largest add nothing to the whole sample's either.
  if (weights)
    block.weighted = {sums.values, sums.squares > 0 ? sums.total * sums.total / sums.squares : 1};
  return block;
}

template <class T>
Blocks Pass<T>::reduce(std::size_t begin, std::size_t end, Marks& marks) const {
  bool subnormal = false;
  Blocks block = accumulate(begin, end, 0, subnormal, marks);
  if (!subnormal) return block;
  constexpr int kLift = 64;  // octaves that make any subnormal number normal
  block.central = {0};
  Blocks whole = added(block, accumulate(begin, end, kLift, subnormal, marks));
  whole.weighted = block.weighted;
  return whole;
}

// Adds the values of a part that equal the extremes of the whole.
template <class T>
void Pass<T>::count_extremes(std::size_t begin, std::size_t end, const Marks& part,
                             Marks& whole) const {
  const double tolerance = recording ? recording->step / 2 : 0;
  for (const int side : {0, 1}) {
    const double extreme = whole.ends[side].extreme;
    if (part.picks.empty() || part.ends[side].extreme != extreme) continue;
    const double value = side ? extreme : -extreme;
    in_runs(x, begin, end, weights, [&](const double* values, const double* own, std::size_t n) {
      whole.ends[side].count +=
          kernels<MomentKernels>().count_near(values, own, n, value, tolerance);
    });
  }
}

// One more pass for each end, which only a sample with a repeated extreme takes.
template <class T>
void Pass<T>::count_next(std::size_t begin, std::size_t end, Marks& marks) const {
  const double tolerance = recording ? recording->step / 2 : 0;
  for (const int side : {0, 1}) {
    Marks::End& own = marks.ends[side];
    own.next = -kInf;
    own.next_count = 0;
    if (own.count < Marks::kFewestPiled || (digest == Digest::kRoot && own.extreme == 0)) continue;
    const double sign = side ? 1 : -1;
    const MomentKernels& kernel = kernels<MomentKernels>();
    in_runs(x, begin, end, weights, [&](const double* values, const double* each, std::size_t n) {
      const double found = kernel.greatest(values, each, n, sign, own.extreme - tolerance);
      if (found == -kInf || found < own.next - tolerance) return;
      if (found > own.next + tolerance) own.next_count = 0;
      own.next = std::max(own.next, found);
      own.next_count += kernel.count_near(values, each, n, sign * found, tolerance);
    });
    poll_interrupt();
  }
}

}  // namespace

template <class T>
Blocks summarise(const T* x, const std::vector<std::size_t>& edges, double loc, Digest digest,
                 const Weights& weights, const std::optional<Recording>& given) {
  std::optional<Recording> recording = given;
  if (recording && std::is_same_v<T, float>) recording->floats = true;
  const std::size_t total = edges.back() - edges.front();
  const Pass<T> pass{x, loc, digest, weights, recording, Marks::run_for(total)};
  if (total <= kStride) {
    Marks marks;
    if (recording && edges.size() > 2) marks.reserve();
    std::vector<Blocks> each;
    each.reserve(edges.size());
    for (std::size_t block = 0; block + 1 < edges.size(); ++block)
      each.push_back(pass.reduce(edges[block], edges[block + 1], marks));
    pass.count_extremes(edges.front(), edges.back(), marks, marks);
    pass.count_next(edges.front(), edges.back(), marks);
    std::vector<BlockMove> moves;
    for (std::size_t i = 0; each.size() > 1 && i < each.size(); ++i)
      moves.push_back({&each[i], 0, 1, i});
    Blocks blocks = each.size() == 1 ? std::move(each[0]) : assemble(moves, each.size());
    blocks.marks = std::move(marks);
    return blocks;
  }

  struct Piece {
    std::size_t block, begin, end;
    Blocks sums;
    Marks marks;
  };
  // Pieces depend on the sizes alone and are added in order. Their number is bounded.
  constexpr std::size_t kMaxPieces = 256;  // beyond one for each block
  const std::size_t size = std::max(kStride, total / kMaxPieces);
  std::vector<Piece> pieces;
  for (std::size_t block = 0; block + 1 < edges.size(); ++block) {
    for (std::size_t begin = edges[block]; begin < edges[block + 1]; begin += size) {
      pieces.push_back({block, begin, std::min(begin + size, edges[block + 1]), {}, {}});
    }
  }
  parallel_for(pieces.size(), 1, [&](std::size_t first, std::size_t last) {
    for (std::size_t index = first; index < last; ++index) {
      auto& [block, begin, end, sums, marks] = pieces[index];
      sums = pass.reduce(begin, std::min(begin + kStride, end), marks);
      for (std::size_t at = begin + kStride; at < end; at += kStride) {
        poll_interrupt();
        sums = added(sums, pass.reduce(at, std::min(at + kStride, end), marks));
      }
    }
  });
  std::vector<BlockMove> moves;
  for (const Piece& piece : pieces) moves.push_back({&piece.sums, 0, 1, piece.block});
  Blocks blocks = assemble(moves, edges.size() - 1);
  for (const Piece& piece : pieces) blocks.marks.add(piece.marks);
  for (const Piece& piece : pieces) {
    poll_interrupt();
    pass.count_extremes(piece.begin, piece.end, piece.marks, blocks.marks);
  }
  pass.count_next(edges.front(), edges.back(), blocks.marks);
  return blocks;
}

template Blocks summarise(const float*, const std::vector<std::size_t>&, double, Digest,
                          const Weights&, const std::optional<Recording>&);
template Blocks summarise(const double*, const std::vector<std::size_t>&, double, Digest,
                          const Weights&, const std::optional<Recording>&);

}  // namespace nonstat::core
