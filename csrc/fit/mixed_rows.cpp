#include "fit/mixed_rows.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>

#include "model/parameters.hpp"
#include "summary/summary.hpp"

namespace nonstat::core {
namespace {

Blocks summary_of(const std::vector<double>& radii, const std::vector<double>& weights,
                  const std::vector<std::size_t>& edges) {
  const Weights own = weights.empty() ? Weights() : Weights(weights.data(), weights.size(), 1);
  Blocks blocks = summarise(radii.data(), edges, 0, Digest::kSize, own);
  blocks.check_finite();
  return blocks;
}

}  // namespace

MixedRows::MixedRows(const std::vector<double>& radii, const std::vector<double>& dims,
                     const std::vector<double>& weights, const std::vector<std::size_t>& edges,
                     const FitOptions& whole) {
  const bool ordered = edges.size() > 1 && std::is_sorted(edges.begin(), edges.end());
  if (dims.size() != radii.size() || (!weights.empty() && weights.size() != radii.size()) ||
      !ordered || edges.front() != 0 || edges.back() != radii.size()) {
    throw std::invalid_argument(
        "the rows' distances, dimensions, weights and blocks differ in size");
  }
  std::map<double, std::vector<std::size_t>> rows_by_dim;
  std::vector<double> stretched(radii.size());
  for (std::size_t row = 0; row < radii.size(); ++row) {
    rows_by_dim[checked_dim(dims[row])].push_back(row);
    stretched[row] = radii[row] * std::sqrt(whole.dim / dims[row]);
  }
  pooled = summary_of(stretched, weights, edges);

  for (const auto& [dim, rows] : rows_by_dim) {
    std::vector<double> own_radii;
    std::vector<double> own_weights;
    for (const std::size_t row : rows) {
      own_radii.push_back(radii[row]);
      if (!weights.empty()) own_weights.push_back(weights[row]);
    }
    std::vector<std::size_t> own_edges(edges.size());
    for (std::size_t i = 0; i < edges.size(); ++i)
      own_edges[i] = std::lower_bound(rows.begin(), rows.end(), edges[i]) - rows.begin();
    Stratum& stratum = strata.emplace_back();
    stratum.options.eigenvalues = whole.eigenvalues;
    stratum.options.dim = dim;
    stratum.options.resolution = whole.resolution.value_or(1) * std::sqrt(dim / whole.dim);
    stratum.blocks = summary_of(own_radii, own_weights, own_edges);
    stratum.sample.emplace(stratum.blocks, stratum.options, 0);
  }
}

}  // namespace nonstat::core
