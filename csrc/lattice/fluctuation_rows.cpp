#include "lattice/fluctuation_rows.hpp"

#include <algorithm>
#include <unordered_map>

#include "host/scratch.hpp"
#include "model/fluctuation.hpp"
#include "model/parameters.hpp"
#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "table/chebyshev.hpp"

namespace nonstat::core {
namespace {

constexpr std::int64_t kNodes = kPanelTerms;  // of a block
constexpr std::size_t kMostBlocks = 4096, kMostSpectra = 16;

// The trapezoid rule on the contour, as ContourKernels::sum_contour. In the variable s / N the
// exponent is proportional to N, so one pass over the eigenvalues serves all the ratios.
void integrate(const Contour& contour, const double* ratios, std::size_t count, double* sums) {
  // The integrand is bounded within pi / 8 of the real axis, so this step errs by e^-39.
  constexpr double kStep = 1. / 16;
  constexpr std::size_t kChunk = 16;  // nodes; they span 1 in u, which is a factor e in zeta
  constexpr int kMaxChunks = 30;      // a cap, at 1e13 radii
  // A small weight makes the integral as small as itself.
  const double negligible = 1e-18 * std::min(1.0, contour.weight);
  for (int chunk = 0; chunk < kMaxChunks; ++chunk) {
    double u[kChunk];
    for (std::size_t i = 0; i < kChunk; ++i) u[i] = chunk + (static_cast<double>(i) + 0.5) * kStep;
    ContourNodes nodes;
    contour.integrand(u, kChunk, u, &nodes);
    std::size_t n = kChunk;
    while (n && nodes.tangent[1][n - 1] * std::exp(nodes.exponent[0][n - 1]) < negligible) --n;
    kernels<ContourKernels>().sum_contour(nodes, n, ratios, count, sums);
    if (n == kChunk) continue;
    for (std::size_t i = 0; i < 3 * count; ++i) sums[i] *= kStep / kPi;
    if (*std::min_element(sums, sums + count) > 0) return;
    break;
  }
  throw AccuracyError("the law of a spectrum was not resolved; use less extreme parameters");
}

}  // namespace

// The log density and its two derivatives at some nodes. The last row is the part that is
// proportional to N, and the others are the series of what remains.
struct FluctuationRows::Block {
  alignas(Panel) double rows[kTerms + 1][3][kNodes];
  bool converged;
};

struct FluctuationRows::Cache {
  std::vector<std::shared_ptr<const Spectrum>> spectra;
  std::unordered_map<std::int64_t, Block> blocks;

  // The place of a spectrum among those that are known. A full cache starts afresh.
  std::int64_t place_of(const std::shared_ptr<const Spectrum>& spectrum) {
    for (auto& known : spectra) {
      if (known == spectrum) return &known - spectra.data();
      if (!known->has(spectrum->eigenvalues)) continue;
      known = spectrum;
      return &known - spectra.data();
    }
    if (spectra.size() == kMostSpectra) *this = {};
    spectra.push_back(spectrum);
    return static_cast<std::int64_t>(spectra.size()) - 1;
  }
};

FluctuationRows::FluctuationRows(std::shared_ptr<const Spectrum> spectrum, double N)
    : spectrum_(std::move(spectrum)),
      N_(N),
      linear_below_(pure_power_below(*spectrum_, N)),
      band_(std::ilogb(N)) {
  if (!(N >= spectrum_->least_allowed_N && N <= kMaxShapeWithMemory))
    check_spectrum(checked_shape("N", N), spectrum_->eigenvalues);
  const double x = 2 * std::log2(std::scalbn(N, -band_)) - 1;
  factors_[0] = 1;
  factors_[1] = x;
  for (int k = 2; k < kTerms; ++k) factors_[k] = 2 * x * factors_[k - 1] - factors_[k - 2];
  factors_[kTerms] = N;
}

// For N from `least` to 2^span times that. The derivatives in log N follow from the mean and the
// variance of the exponent under the integrand.
FluctuationRows::Block FluctuationRows::make_block(int level, std::int64_t index, double least,
                                                   double span) const {
  poll_interrupt();
  const auto& basis = Chebyshev<kTerms>::get();
  double ratios[kTerms];
  for (int k = 0; k < kTerms; ++k) ratios[k] = std::exp2(span * (1 + basis.node[k]) / 2);
  Block block{{}, true};
  for (std::int64_t node = 0; node < kNodes; ++node) {
    const double y = static_cast<double>(index * kNodes + node) * step(level);
    double samples[3][kTerms] = {}, at_saddle = -pole_at(*spectrum_, least, y);
    if (-at_saddle < kPureExponential) {
      const Contour contour(*spectrum_, least, y);
      at_saddle = contour.at_saddle;
      double sums[3 * kTerms] = {};
      integrate(contour, ratios, kTerms, sums);
      for (int k = 0; k < kTerms; ++k) {
        const double mean = sums[kTerms + k] / sums[k];
        samples[0][k] = std::log(ratios[k] * sums[k]);
        samples[1][k] = 1 + mean;
        samples[2][k] = mean + (sums[2 * kTerms + k] / sums[k] - mean * mean);
      }
    }
    for (int order = 0; order < 3; ++order) {
      double series[kTerms];
      basis.to_series(samples[order], series);
      for (int k = 0; k < kTerms; ++k) block.rows[k][order][node] = series[k];
      block.rows[kTerms][order][node] = at_saddle / least;
    }
    const double last_terms =
        std::abs(block.rows[kTerms - 2][0][node]) + std::abs(block.rows[kTerms - 1][0][node]);
    block.converged &= last_terms <= inversion_tolerance(*spectrum_, least);
  }
  return block;
}

void FluctuationRows::write(int level, std::int64_t first, std::size_t count, double* value,
                            double* slope, double* bend) const {
  const Scratch<Cache> cache;
  // A band's exponent lies between -64 and 64, and a level is below 32.
  constexpr std::int64_t kBands = 128, kLevels = 32, kKinds = kMostSpectra * kBands * kLevels;
  const std::int64_t kind =
      (cache->place_of(spectrum_) * kBands + band_ + kBands / 2) * kLevels + level;
  const std::int64_t linear = last_linear_node(level);
  const std::int64_t end = first + static_cast<std::int64_t>(count);
  const double rise = shape() * step(level);
  double* const targets[] = {value, slope, bend};
  for (std::int64_t j = first; j < end;) {
    const std::int64_t source = std::max(j, linear), start = source - (source & (kNodes - 1));
    const std::int64_t index = start / kNodes, stop = std::min(end, start + kNodes);
    auto found = cache->blocks.find(index * kKinds + kind);
    if (found == cache->blocks.end()) {
      if (cache->blocks.size() == kMostBlocks) cache->blocks.clear();
      const Block made = make_block(level, index, std::ldexp(1.0, band_), 1);
      found = cache->blocks.emplace(index * kKinds + kind, made).first;
    }
    alignas(Panel) double sums[3][kNodes];
    const auto sum = [&](const Block& block) {
      kernels<TableKernels>().combine(block.rows[0][0], factors_, kTerms + 1, 3 * kNodes, sums[0]);
    };
    if (found->second.converged) {
      sum(found->second);
    } else {
      sum(make_block(level, index, N_, 0));
    }
    for (int order = 0; order < 3; ++order) {
      for (std::int64_t i = j; targets[order] && i < stop; ++i) {
        const std::int64_t node = std::max(i, linear);
        targets[order][i - first] =
            sums[order][node - start] + rise * static_cast<double>(i - node);
      }
    }
    j = stop;
  }
}

}  // namespace nonstat::core
