#include "table/stencil.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/lazy.hpp"
#include "runtime/numbers.hpp"
#include "table/chebyshev.hpp"

namespace nonstat::core {

std::vector<double> lagrange_weights(const std::vector<double>& nodes, double at) {
  std::vector<double> weights;
  for (std::size_t j = 0; j < nodes.size(); ++j) {
    double above = 1, below = 1;
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      if (k != j) above *= at - nodes[k], below *= nodes[j] - nodes[k];
    }
    weights.push_back(above / below);
  }
  return weights;
}

Stencil::Stencil(std::vector<double> nodes) : nodes_(std::move(nodes)), rows_(nodes_.size()) {
  const auto weights_at = [](const std::vector<double>& some, double panels) {
    return lagrange_weights(some, std::log1p(panels / kPanels) / kLog2);
  };
  const auto& basis = Chebyshev<kPanelTerms>::get();
  const std::size_t n = nodes_.size();
  for (int panel = 0; panel <= kPanels; ++panel) {
    const std::vector<double> edge = weights_at(nodes_, panel);
    for (std::size_t j = 0; j < n; ++j) rows_[j].edges[panel] = edge[j];
    if (panel == kPanels) break;
    std::vector<double> inner[kPanelTerms];
    for (int i = 0; i < kPanelTerms; ++i)
      inner[i] = weights_at(nodes_, panel + (1 + basis.node[i]) / 2);
    for (std::size_t j = 0; j < n; ++j) {
      double values[kPanelTerms];
      for (int i = 0; i < kPanelTerms; ++i) values[i] = inner[i][j];
      basis.to_powers(values, rows_[j].panels[panel].coefficient);
    }
  }
  // The last node's weight, times its distance from the polynomial through the others.
  std::vector<double> kept = nodes_;
  for (int i = 0; i < 2; ++i) {
    double largest = 0;
    for (int panel = 0; panel < kPanels; ++panel)
      largest = std::max(largest, std::abs(weights_at(kept, panel + 0.5).back()));
    const double last = kept.back();
    kept.pop_back();
    const std::vector<double> others = lagrange_weights(kept, last);
    for (std::size_t j = 0; j < kept.size(); ++j) rows_[j].corrections[i] = -largest * others[j];
    rows_[kept.size()].corrections[i] = largest;
  }
}

// For a function that is analytic within pi of the real axis of log q, they reach rounding.
const Stencil& Stencil::chebyshev(int power) {
  static const Lazy<Stencil>* const stencils = new Lazy<Stencil>[2];
  return stencils[power == 2].get([power] {
    std::vector<double> nodes(power == 2 ? 17 : 14);
    for (std::size_t j = 0; j < nodes.size(); ++j)
      nodes[j] = (1 - std::cos(kPi * static_cast<double>(j) / (nodes.size() - 1.0))) / 2;
    return std::make_unique<Stencil>(std::move(nodes));
  });
}

// The middle value is set aside, so that a large constant adds no rounding.
void Stencil::apply(const double* values, Result& result) const {
  const double middle = values[nodes_.size() / 2];
  double factors[kMostNodes];
  for (std::size_t j = 0; j < nodes_.size(); ++j) factors[j] = values[j] - middle;
  kernels<TableKernels>().combine(reinterpret_cast<const double*>(rows_.data()), factors,
                                  nodes_.size(), sizeof(Result) / sizeof(double),
                                  reinterpret_cast<double*>(&result));
  for (Panel& panel : result.panels) panel.coefficient[0] += middle;
  for (double& edge : result.edges) edge += middle;
}

}  // namespace nonstat::core
