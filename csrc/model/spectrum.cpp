#include "model/spectrum.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "host/scratch.hpp"
#include "model/parameters.hpp"
#include "precision/extended.hpp"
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
  Long moments[kNodes] = {};
  for (const double* gap = first; gap != last; ++gap) {
    const Long x = log_ratio(*gap) / half - 1;
    Long before = x, current = 1;
    for (Long& moment : moments) {
      moment += current;
      before = 2 * x * current - before;
      std::swap(before, current);
    }
  }
  const auto& basis = Chebyshev<kNodes>::get();
  for (const double node : basis.node) {
    Long count = -moments[0] / 2, before = node, current = 1;
    for (const Long moment : moments) {
      count += moment * current;
      before = 2 * node * current - before;
      std::swap(before, current);
    }
    gaps.push_back(*first * std::exp(half * (1 + node)));
    counts.push_back(static_cast<double>(2 * count / kNodes));
  }
}

}  // namespace

std::shared_ptr<const Spectrum> Spectrum::of(const std::vector<double>& eigenvalues) {
  const Scratch<std::array<std::shared_ptr<const Spectrum>, 8>> recent;  // the latest is first
  auto found = std::find_if(recent->begin(), recent->end(),
                            [&](const auto& known) { return known && known->has(eigenvalues); });
  if (found == recent->end()) *--found = std::make_shared<const Spectrum>(eigenvalues);
  std::rotate(recent->begin(), found, found + 1);
  return recent->front();
}

bool Spectrum::has(const std::vector<double>& others) const {
  const std::size_t bytes = others.size() * sizeof(double);
  return others.size() == eigenvalues.size() &&
         (bytes == 0 || std::memcmp(others.data(), eigenvalues.data(), bytes) == 0);
}

Spectrum::Spectrum(const std::vector<double>& given) : eigenvalues(given) {
  if (given.empty()) return;
  const double top = *std::max_element(given.begin(), given.end());
  const auto count = static_cast<double>(given.size());
  std::vector<double> all_gaps;
  Long sum = 0, squares = 0;
  for (const double value : given) {
    if (value == 0) continue;
    sum += value / top;
    squares += (value / top) * (value / top);
    all_gaps.push_back((top - value) / value);
  }
  std::sort(all_gaps.begin(), all_gaps.end());
  largest = static_cast<double>(count / sum);
  smallest = largest / (1 + all_gaps.back());
  mean_square = static_cast<double>(count * squares / (sum * sum));
  log_mean = std::log(top) - std::log(largest);
  positive_share = static_cast<double>(all_gaps.size()) / count;
  least_allowed_N = least_N(given);
  condense(all_gaps);
}

void Spectrum::condense(const std::vector<double>& ascending_gaps) {
  std::vector<double> shared, shares;
  const double* const end = ascending_gaps.data() + ascending_gaps.size();
  for (const double* first = ascending_gaps.data(); first != end;) {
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
