#include "model/spectrum.hpp"

#include <algorithm>
#include <cmath>

#include "table/chebyshev.hpp"

namespace nonstat::core {
namespace {

constexpr int kNodes = 25;        // they interpolate to 1e-17 over a span of 1 in log(gap)
constexpr std::size_t kCost = 8;  // of a term with a count, in single terms

// Shares each of the ascending gaps among Chebyshev nodes, by its Lagrange weights.
void share_among_nodes(const double* first, const double* last, std::vector<double>& gaps,
                       std::vector<double>& counts) {
  const auto log_ratio = [&](double gap) { return std::log1p((gap - *first) / *first); };
  const double half = log_ratio(last[-1]) / 2;
  long double moments[kNodes] = {};
  for (const double* gap = first; gap != last; ++gap) {
    const long double x = log_ratio(*gap) / half - 1;
    long double before = x, current = 1;
    for (long double& moment : moments) {
      moment += current;
      before = 2 * x * current - before;
      std::swap(before, current);
    }
  }
  const auto& basis = Chebyshev<kNodes>::get();
  for (const double node : basis.node) {
    long double count = -moments[0] / 2, before = node, current = 1;
    for (const long double moment : moments) {
      count += moment * current;
      before = 2 * node * current - before;
      std::swap(before, current);
    }
    gaps.push_back(*first * std::exp(half * (1 + node)));
    counts.push_back(static_cast<double>(2 * count / kNodes));
  }
}

}  // namespace

Spectrum::Spectrum(const std::vector<double>& descending) {
  std::vector<double> all, shared, shares;
  for (const double value : descending) all.push_back((descending.front() - value) / value);
  const double* const end = all.data() + all.size();
  for (const double* first = all.data(); first != end;) {
    const double* const span_end = std::upper_bound(first, end, *first * std::exp(1.0));
    if (static_cast<std::size_t>(span_end - first) > kCost * kNodes && span_end[-1] > *first) {
      share_among_nodes(first, span_end, shared, shares);
      first = span_end;
    }
    while (first != span_end) {
      const double* const run_end = std::upper_bound(first, span_end, *first);
      if (static_cast<std::size_t>(run_end - first) > kCost) {
        shared.push_back(*first);
        shares.push_back(static_cast<double>(run_end - first));
      } else {
        gaps.insert(gaps.end(), first, run_end);
      }
      first = run_end;
    }
  }
  singles = gaps.size();
  counts.assign(singles, 1);
  gaps.insert(gaps.end(), shared.begin(), shared.end());
  counts.insert(counts.end(), shares.begin(), shares.end());
}

}  // namespace nonstat::core
