#include "summary/marks.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "summary/moments.simd.hpp"
#include "summary/weights.hpp"

namespace nonstat::core {
namespace {

// With so many runs, the peaks that are kept are nearly the most extreme values. And so many picks
// have some ties on any grid that is coarse enough to move a fit of 1e9 values.
constexpr std::size_t kRuns = 256;

}  // namespace

std::size_t Marks::run_for(std::size_t size) {
  std::size_t run = 1;
  while (run < kRun && size > kRuns * run * 3 / 2) run *= 2;
  return run;
}

void Marks::reserve() {
  for (std::vector<double>* kept : {&ends[0].peaks, &ends[1].peaks, &picks})
    kept->reserve(2 * kRuns);
}

void Marks::add(const double* x, const double* weights, std::size_t n, std::size_t run) {
  const bool first = picks.empty();
  const std::size_t before = ends[0].peaks.size();
  const std::size_t runs = (n + run - 1) / run;
  for (End& end : ends) end.peaks.resize(before + runs);
  double* const lows = ends[0].peaks.data() + before;
  double* const highs = ends[1].peaks.data() + before;
  kernels<MomentKernels>().peaks(x, weights, n, run, lows, highs);

  const std::size_t picked = picks.size();
  picks.resize(picked + runs);
  const bool as_they_are = run == 1 && !weights;
  if (as_they_are) std::copy_n(x, n, picks.data() + picked);
  std::size_t taken = as_they_are ? n : 0;
  for (std::size_t i = taken; i < runs; ++i) {
    if (!std::isfinite(lows[i] + highs[i])) continue;
    // A fixed place in the run could keep to one column of a table.
    const std::size_t begin = i * run;
    const std::size_t end = std::min(n, begin + run);
    std::size_t place = std::min(begin + ((picked + i) & (run - 1)), end - 1);
    while (weights && weights[place] == 0) place = place + 1 < end ? place + 1 : begin;
    picks[picked + taken] = x[place];
    lows[taken] = lows[i];
    highs[taken++] = highs[i];
  }
  picks.resize(picked + taken);
  for (End& end : ends) {
    end.peaks.resize(before + taken);
    if (taken == 0) continue;
    const double most =
        kernels<MomentKernels>().greatest(&end.peaks[before], nullptr, taken, 1, kInf);
    end.extreme = first ? most : std::max(end.extreme, most);
  }
  thin_out();
}

void Marks::add(const Marks& other) {
  if (other.picks.empty()) return;
  for (const int side : {0, 1}) {
    End& end = ends[side];
    const End& more = other.ends[side];
    if (picks.empty()) end.extreme = -kInf;
    const std::pair<double, double> levels[] = {{end.extreme, end.count},
                                                {end.next, end.next_count},
                                                {more.extreme, more.count},
                                                {more.next, more.next_count}};
    end.extreme = std::max(end.extreme, more.extreme);
    end.next = -kInf;
    for (const auto& [value, count] : levels) {
      if (value < end.extreme) end.next = std::max(end.next, value);
    }
    end.count = end.next_count = 0;
    for (const auto& [value, count] : levels) {
      if (value == end.extreme) end.count += count;
      if (value == end.next) end.next_count += count;
    }
    end.peaks.insert(end.peaks.end(), more.peaks.begin(), more.peaks.end());
  }
  picks.insert(picks.end(), other.picks.begin(), other.picks.end());
  thin_out();
}

void Marks::thin_out() {
  for (End& end : ends) {
    std::vector<double>& peaks = end.peaks;
    if (peaks.size() <= 4 * kRuns) continue;
    std::nth_element(peaks.begin(), peaks.begin() + kExtremeRuns, peaks.end(), std::greater<>());
    peaks.resize(kExtremeRuns);
  }
  if (picks.size() <= 4 * kRuns) return;
  for (std::size_t i = 0; 2 * i < picks.size(); ++i) picks[i] = picks[2 * i];
  picks.resize(picks.size() / 2);
}

}  // namespace nonstat::core
