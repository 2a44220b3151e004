#include "summary/blocks.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <numeric>
#include <stdexcept>
#include <string>

namespace nonstat::core {
namespace {

void add_octave(const double* from, double* to) {
  for (int k = 0; k < kMoments; ++k) to[k] += from[k];
}

void append_each(std::vector<BlockMove>& moves, const Blocks& blocks, std::size_t first) {
  for (std::size_t i = 0; i < blocks.size(); ++i) moves.push_back({&blocks, i, i + 1, first + i});
}

std::vector<Interval> united(const std::vector<Interval>& a, const std::vector<Interval>& b) {
  std::vector<Interval> both;
  std::set_union(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(both));
  return both;
}

Blocks with_marks(Blocks blocks, const Marks& first, const Marks& second = {}) {
  blocks.marks = first;
  blocks.marks.add(second);
  return blocks;
}

// The sum of the squared weights is total^2 / effective.
Weighted combined(const std::vector<const Blocks*>& parts, double total) {
  double values = 0, squares = 0;
  for (const Blocks* part : parts) {
    const double share = part->total() / total;
    values += part->sizes().values;
    if (share > 0) squares += share * share / part->sizes().effective;
  }
  return {values, squares > 0 ? 1 / squares : 0};
}

}  // namespace

void Blocks::check() const {
  if (lowest.size() != octaves() || moments.size() != at(size(), 0) ||
      cell_counts.size() != size() * cells.size() || odd.size() != (by_sign ? moments.size() : 0)) {
    throw std::invalid_argument("the parts of the blocks differ in size");
  }
  constexpr int kFarthest = 1100;  // beyond the exponents of doubles
  const auto far = [](int exponent) { return exponent < -kFarthest || exponent > kFarthest; };
  if (std::adjacent_find(exponents.begin(), exponents.end(), std::greater_equal<>()) !=
          exponents.end() ||
      std::any_of(exponents.begin(), exponents.end(), far)) {
    throw std::invalid_argument("the octaves of the blocks are out of order or out of range");
  }
  const auto unsorted = [](const Interval& a, const Interval& b) { return !(a < b); };
  const auto empty = [](const Interval& cell) { return !(cell.low < cell.high); };
  if (std::adjacent_find(cells.begin(), cells.end(), unsorted) != cells.end() ||
      std::any_of(cells.begin(), cells.end(), empty)) {
    throw std::invalid_argument("the cells of the blocks are out of order");
  }
  const auto is_count = [](double count) { return count >= 0; };
  bool possible = std::all_of(central.begin(), central.end(), is_count) &&
                  std::all_of(cell_counts.begin(), cell_counts.end(), is_count);
  for (std::size_t i = 0; i < moments.size(); ++i) {
    // |T_k| <= 1, so no moment exceeds the count by more than rounding.
    // That of subnormal weights is absolute.
    const double most = moments[i - i % kMoments] * (1 + 1e-9) + 1e-300;
    possible =
        possible && std::abs(moments[i]) <= most && (odd.empty() || std::abs(odd[i]) <= most);
  }
  if (weighted) possible = possible && weighted->effective >= 0 && weighted->values >= 0;
  if (!possible) throw std::invalid_argument("the moments of the blocks belong to no sample");
}

void Blocks::check_finite() const {
  if (invalid > 0)
    throw std::invalid_argument(
        "the values hold NaN or infinity; drop those, or their rows, first");
}

std::vector<double> Blocks::counts() const {
  std::vector<double> counts = central;
  for (std::size_t block = 0; block < size(); ++block) {
    for (std::size_t octave = 0; octave < octaves(); ++octave)
      counts[block] += moments[at(block, octave)];
    for (std::size_t cell = 0; cell < cells.size(); ++cell)
      counts[block] += cell_counts[block * cells.size() + cell];
  }
  return counts;
}

double Blocks::total() const {
  const std::vector<double> each = counts();
  return std::accumulate(each.begin(), each.end(), 0.0);
}

double Blocks::sum_of_squares(std::size_t block, int unit) const {
  double sum = 0;
  for (std::size_t octave = 0; octave < octaves(); ++octave) {
    const double* const t = &moments[at(block, octave)];  // ((3 + u) / 2)^2 has three terms
    sum += std::ldexp((19 * t[0] + 12 * t[1] + t[2]) / 8, 2 * (exponents[octave] - unit));
  }
  return sum;
}

Blocks assemble(const std::vector<BlockMove>& moves, std::size_t size) {
  Blocks result;
  std::vector<int>& exponents = result.exponents;
  result.one_sided = true;
  std::vector<const Blocks*> parts;
  for (const BlockMove& move : moves) {
    if (!parts.empty() && move.from == parts.back()) continue;
    const Blocks* const latest = parts.emplace_back(move.from);
    for (const int exponent : latest->exponents) {
      const auto place = std::lower_bound(exponents.begin(), exponents.end(), exponent);
      if (place == exponents.end() || *place != exponent) exponents.insert(place, exponent);
    }
    if (!latest->cells.empty()) result.cells = united(result.cells, latest->cells);
    result.by_sign |= latest->by_sign;
    result.one_sided &= latest->one_sided || latest->size() == 0;
    result.invalid += latest->invalid;
    if (latest->size() > 0) result.loc = latest->loc;
  }
  result.lowest.assign(result.octaves(), 1);
  result.central.assign(size, 0);
  result.moments.assign(result.at(size, 0), 0);
  result.cell_counts.assign(size * result.cells.size(), 0);
  if (result.by_sign) result.odd = result.moments;
  for (const auto& [from, begin, end, to] : moves) {
    for (std::size_t block = begin; block < end; ++block) {
      result.central[to] += from->central[block];
      for (std::size_t cell = 0, place = 0; cell < from->cells.size(); ++cell) {
        while (result.cells[place] < from->cells[cell]) ++place;
        result.cell_counts[to * result.cells.size() + place] +=
            from->cell_counts[block * from->cells.size() + cell];
      }
      for (std::size_t octave = 0, place = 0; octave < from->octaves(); ++octave) {
        while (exponents[place] != from->exponents[octave]) ++place;
        result.lowest[place] = std::min(result.lowest[place], from->lowest[octave]);
        const std::size_t source = from->at(block, octave), target = result.at(to, place);
        add_octave(&from->moments[source], &result.moments[target]);
        if (!from->odd.empty()) add_octave(&from->odd[source], &result.odd[target]);
      }
    }
  }
  if (std::any_of(parts.begin(), parts.end(), [](const Blocks* part) { return part->weighted; }))
    result.weighted = combined(parts, result.total());
  return result;
}

Blocks added(const Blocks& a, const Blocks& b) {
  if (a.size() != b.size()) throw std::invalid_argument("the summaries differ in their blocks");
  std::vector<BlockMove> moves;
  append_each(moves, a, 0);
  append_each(moves, b, 0);
  return with_marks(assemble(moves, a.size()), a.marks, b.marks);
}

Blocks followed_by(const Blocks& a, const Blocks& b) {
  std::vector<BlockMove> moves;
  append_each(moves, a, 0);
  append_each(moves, b, a.size());
  return with_marks(assemble(moves, a.size() + b.size()), a.marks, b.marks);
}

Blocks merged(const Blocks& blocks, const std::vector<std::size_t>& starts) {
  std::vector<BlockMove> moves;
  for (std::size_t i = 0; i < starts.size(); ++i) {
    const std::size_t end = i + 1 < starts.size() ? starts[i + 1] : blocks.size();
    if (starts[i] > end) throw std::invalid_argument("the starts must ascend within the blocks");
    moves.push_back({&blocks, starts[i], end, i});
  }
  return with_marks(assemble(moves, starts.size()), blocks.marks);
}

Blocks coarsened(Blocks blocks, std::size_t count) {
  if (blocks.size() <= std::max<std::size_t>(count, 1)) return blocks;
  std::vector<double> sizes = blocks.counts();
  std::vector<std::size_t> starts(sizes.size());
  std::iota(starts.begin(), starts.end(), 0);
  while (starts.size() > std::max<std::size_t>(count, 1)) {
    std::size_t least = 0;
    for (std::size_t i = 1; i + 1 < sizes.size(); ++i) {
      if (sizes[i] + sizes[i + 1] < sizes[least] + sizes[least + 1]) least = i;
    }
    sizes[least] += sizes[least + 1];
    sizes.erase(sizes.begin() + least + 1);
    starts.erase(starts.begin() + least + 1);
  }
  return merged(blocks, starts);
}

Blocks pooled(const Blocks& blocks, std::size_t begin, std::size_t end) {
  if (begin > end || end > blocks.size()) throw std::invalid_argument("there are no such blocks");
  const Blocks all = assemble({{&blocks, begin, end, 0}}, 1);
  Blocks used;
  used.central = all.central;
  used.invalid = all.invalid;
  used.by_sign = all.by_sign;
  used.loc = all.loc;
  used.cells = all.cells;
  used.cell_counts = all.cell_counts;
  for (std::size_t octave = 0; octave < all.octaves(); ++octave) {
    const std::size_t first = all.at(0, octave), last = first + kMoments;
    if (all.moments[first] == 0) continue;
    used.exponents.push_back(all.exponents[octave]);
    used.lowest.push_back(all.lowest[octave]);
    used.moments.insert(used.moments.end(), all.moments.begin() + first,
                        all.moments.begin() + last);
    if (!all.odd.empty())
      used.odd.insert(used.odd.end(), all.odd.begin() + first, all.odd.begin() + last);
  }
  return used;
}

// With 20 blocks a variance is known to a third, and with 128 to an eighth; more buy little.
std::size_t block_count(std::size_t steps) {
  const double wanted = std::clamp(std::sqrt(static_cast<double>(steps)) / 2, 20.0, 128.0);
  return std::min(steps, static_cast<std::size_t>(wanted));
}

std::vector<std::size_t> even_edges(std::size_t steps, std::size_t count) {
  std::vector<std::size_t> edges;
  for (std::size_t i = 0; i <= count; ++i) edges.push_back(i * steps / count);
  return edges;
}

std::vector<std::size_t> block_edges(std::size_t steps, std::size_t length) {
  if (length == 0) return even_edges(steps, std::max<std::size_t>(1, block_count(steps)));
  constexpr std::size_t kFewest = 5;   // fewer say nothing of a variance
  constexpr std::size_t kMost = 2000;  // keeps a summary within a few megabytes
  const std::size_t count = steps / length;
  if (count < kFewest) {
    throw std::invalid_argument("block=" + std::to_string(length) +
                                " leaves fewer than 5 blocks in " + std::to_string(steps) +
                                " steps; use at most " + std::to_string(steps / kFewest));
  }
  length *= (count + kMost - 1) / kMost;
  std::vector<std::size_t> edges;
  for (std::size_t i = 0; i < steps / length; ++i) edges.push_back(i * length);
  edges.push_back(steps);
  return edges;
}

}  // namespace nonstat::core
