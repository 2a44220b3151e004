#include "lattice/convolution.hpp"

#include <algorithm>
#include <utility>

namespace nonstat::core {
namespace {

// The variables, as bits, in which each row of a jet is a derivative.
constexpr std::array<unsigned, kJetSize> kVariablesOf = [] {
  std::array<unsigned, kJetSize> variables{};
  for (int j = 0; j < kJetVariables; ++j) {
    variables[first_in(j)] = 1U << j;
    for (int i = 0; i <= j; ++i) variables[second_in(i, j)] = 1U << i | 1U << j;
  }
  return variables;
}();

}  // namespace

Convolution::Convolution(const Extent& extent, int order, unsigned weight_variables,
                         unsigned kernel_variables)
    : extent_(extent), rows_(rows_up_to(order)) {
  const std::size_t whole = (taps(0) - 1) * extent.skip + extent.points;
  const auto last = static_cast<double>(whole - 1);
  // The later phases start up to one step further on.
  begin_ = static_cast<std::size_t>(std::clamp(extent.kernel_from - 1, 0.0, last));
  end_ =
      1 + std::max(begin_, static_cast<std::size_t>(std::clamp(extent.kernel_to + 1, 0.0, last)));
  const std::size_t sum_size = extent.points + kPadding, weight_size = extent.nodes + kPadding;
  const std::size_t longest_kernel = whole + kPadding;
  const std::size_t size = rows_ * (sum_size + weight_size + longest_kernel);
  if (buffer_->size() < size) buffer_->resize(size);
  double* next = buffer_->data();
  for (int row = 0; row < rows_; ++row) sums_.row[row] = std::exchange(next, next + sum_size);
  std::fill(buffer_->data(), next, 0.0);
  for (int row = 0; row < rows_; ++row) {
    const unsigned variables = kVariablesOf[row];
    const bool second_in_u = row > kJetVariables && variables >> kU;
    if (!(variables & ~weight_variables) && !second_in_u)
      weights.row[row] = std::exchange(next, next + weight_size);
    if (variables & ~kernel_variables || (second_in_u && weight_variables >> kU)) continue;
    std::fill_n(next, longest_kernel, 0.0);
    kernel.row[row] = std::exchange(next, next + longest_kernel) + begin_;
  }
}

// The product rule.
void Convolution::add(std::size_t phase) {
  Correlation products{nullptr,        {},     {},  0, taps(phase), extent_.phases, extent_.skip,
                       extent_.points, begin_, end_};
  for (int a = 0; a < rows_; ++a) {
    if (!kernel.row[a]) continue;
    std::fill_n(kernel.row[a] + kernel_size(), kPadding, 0.0);
    products.kernel = kernel.row[a] - begin_;
    products.rows = 0;
    const int partners = a == 0                                    ? rows_
                         : a <= kJetVariables && rows_ == kJetSize ? rows_up_to(1)
                                                                   : 1;
    for (int b = 0; b < partners; ++b) {
      if (!weights.row[b] || (a == 0 && b == first_in(kU))) continue;
      products.weights[products.rows] = weights.row[b] + phase;
      products.sums[products.rows++] = sums_.row[a && b ? second_in(a - 1, b - 1) : a + b];
    }
    kernels<LatticeKernels>().correlate(products);
  }
}

bool Convolution::finish(const Jet& constant, double slope, bool swapped, const FactorRows& out,
                         std::size_t at) const {
  FactorRows targets{};
  for (int row = 0; row < rows_; ++row) {
    double* const target = out.row[swapped ? kSwappedRow[row] : row];
    if (target) targets.row[row] = target + at;
  }
  static const double least = std::exp(-kLogRange);
  return kernels<LatticeKernels>().log_jets(sums_, constant.data(), slope, least, extent_.points,
                                            targets);
}

}  // namespace nonstat::core
