#include "lattice/fluctuation_rows.hpp"

#include <algorithm>
#include <optional>
#include <unordered_map>

#include "host/scratch.hpp"
#include "model/fluctuation.hpp"
#include "model/parameters.hpp"
#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "table/chebyshev.hpp"

namespace nonstat::core {
namespace {

constexpr int kNodes = kPanelTerms;  // of a block
constexpr int kTerms = FluctuationRows::kTerms;
constexpr std::size_t kMostBlocks = 4096, kMostSpectra = 16;
// A band is halved where its series do not converge, as where the bulk of many eigenvalues gives
// way to the tail of the largest. Beyond this many halvings the nodes are made for N itself.
constexpr int kMaxDepth = 4;

// The log density and its two derivatives at some nodes. The last row is the part that is
// proportional to N, and the others are the series of what remains.
struct Block {
  alignas(Panel) double rows[3][kTerms + 1][kNodes];
  bool converged;
};

// The trapezoid rule on the contours of a block's nodes. In the variable s / N the exponent is
// proportional to N, so one pass over the eigenvalues serves N from `least` to twice that.
class Inversion {
 public:
  Inversion(const Spectrum& spectrum, double least, std::int64_t first, double step)
      : least_(least), tolerance_(inversion_tolerance(spectrum, least)) {
    poll_interrupt();
    for (int node = 0; node < kNodes; ++node) {
      const double y = static_cast<double>(first + node) * step;
      at_saddle_[node] = -pole_at(spectrum, least, y);
      if (-at_saddle_[node] < kPureExponential) follow(Contour(spectrum, least, y), node);
    }
  }

  // For log2(N / least) from `start` over `span`. The derivatives in log N follow from the mean and
  // the variance of the exponent under the integrand.
  Block series(double start, double span) const {
    const auto& basis = Chebyshev<kTerms>::get();
    double ratios[kTerms], sums[kNodes][3][kTerms] = {};
    for (int k = 0; k < kTerms; ++k) ratios[k] = std::exp2(start + span * (1 + basis.node[k]) / 2);
    for (const Chunk& chunk : chunks_)
      kernels<ContourKernels>().sum_contour(chunk.parts, chunk.size, ratios, kTerms,
                                            sums[chunk.node][0]);
    Block block{{}, true};
    for (int node = 0; node < kNodes; ++node) {
      auto& [value, slope, bend] = sums[node];
      for (int k = 0; -at_saddle_[node] < kPureExponential && k < kTerms; ++k) {
        if (!(value[k] > 0)) refuse();
        const double mean = ratios[k] * slope[k] / value[k];
        bend[k] = mean + (ratios[k] * ratios[k] * bend[k] / value[k] - mean * mean);
        slope[k] = 1 + mean;
        value[k] = std::log(ratios[k] * value[k] * (kStep / kPi));
      }
      // Far out in a tail the tolerance is relative, with a hundredfold margin.
      const double allowed = tolerance_ * std::max(1.0, std::abs(at_saddle_[node]) / 100);
      for (int order = 0; order < 3; ++order) {
        double terms[kTerms];
        basis.to_series(sums[node][order], terms);
        for (int k = 0; k < kTerms; ++k) block.rows[order][k][node] = terms[k];
        block.rows[order][kTerms][node] = at_saddle_[node] / least_;
        if (order == 0)
          block.converged &= std::abs(terms[kTerms - 2]) + std::abs(terms[kTerms - 1]) <= allowed;
      }
    }
    return block;
  }

 private:
  // The integrand is bounded within pi / 8 of the real axis, so this step errs by e^-39.
  static constexpr double kStep = 1. / 16;
  // The nodes from one whole u to the next, which is a factor e further along the contour.
  struct Chunk {
    ContourNodes parts;
    std::size_t size;
    int node;
  };

  [[noreturn]] static void refuse() {
    throw AccuracyError("the law of a spectrum was not resolved; use less extreme parameters");
  }

  void follow(const Contour& contour, int node) {
    at_saddle_[node] = contour.at_saddle;
    // A small weight makes the integral as small as itself.
    const double negligible = 1e-17 * std::min(1.0, contour.weight);
    constexpr int kSize = 16, kFarthest = 30;  // the latter is a cap, at 1e13 radii
    for (int whole = 0; whole < kFarthest; ++whole) {
      double u[kSize];
      for (int i = 0; i < kSize; ++i) u[i] = whole + (i + 0.5) * kStep;
      Chunk chunk;
      chunk.node = node;
      contour.integrand(u, kSize, u, &chunk.parts);
      const auto modulus = [&](std::size_t i) {
        return chunk.parts.tangent[1][i] * std::exp(u[i]);
      };
      chunk.size = kSize;
      while (chunk.size && modulus(chunk.size - 1) < negligible) --chunk.size;
      chunks_.push_back(chunk);
      if (chunk.size < kSize) return;
    }
    refuse();
  }

  double least_, tolerance_, at_saddle_[kNodes] = {};
  std::vector<Chunk> chunks_;
};

// The factors of a block's rows, for x from -1 to 1.
void write_factors(double x, double N, double* factors) {
  factors[0] = 1;
  factors[1] = x;
  for (int k = 2; k < kTerms; ++k) factors[k] = 2 * x * factors[k - 1] - factors[k - 2];
  factors[kTerms] = N;
}

}  // namespace

struct FluctuationRows::Cache {
  std::vector<std::shared_ptr<const Spectrum>> spectra;
  std::unordered_map<std::int64_t, Block> blocks;

  // The place of a spectrum among those that are known. A full cache starts afresh.
  std::int64_t place_of(const std::shared_ptr<const Spectrum>& spectrum) {
    for (auto& known : spectra) {
      if (known != spectrum && known->has(spectrum->eigenvalues)) known = spectrum;
      if (known == spectrum) return &known - spectra.data();
    }
    if (spectra.size() == kMostSpectra) *this = {};
    spectra.push_back(spectrum);
    return static_cast<std::int64_t>(spectra.size()) - 1;
  }
};

FluctuationRows::FluctuationRows(std::shared_ptr<const Spectrum> spectrum, double N)
    : spectrum_(std::move(spectrum)), N_(N), linear_below_(pure_power_below(*spectrum_, N)) {
  if (!(N >= spectrum_->least_allowed_N && N <= kMaxShapeWithMemory))
    check_spectrum(checked_shape("N", N), spectrum_->eigenvalues);
  band_ = std::ilogb(N);
  position_ = std::min(std::log2(std::scalbn(N, -band_)), 1 - kEps);
  write_factors(2 * position_ - 1, N, factors_);
}

void FluctuationRows::write_block(Cache& cache, int level, std::int64_t index, int orders,
                                  double* out) const {
  // A band's exponent lies between -32 and 32. Its parts are numbered as in a binary heap.
  constexpr std::int64_t kBands = 64, kLevels = 32, kParts = 2 << kMaxDepth;
  const std::int64_t of_spectrum = index * std::int64_t{kMostSpectra} + cache.place_of(spectrum_);
  const std::int64_t key = ((of_spectrum * kBands + band_ + kBands / 2) * kLevels + level) * kParts;
  std::optional<Inversion> inversion;
  const auto make = [&](double start, double span) {
    if (!inversion)
      inversion.emplace(*spectrum_, std::ldexp(1.0, band_), index * kNodes, step(level));
    return inversion->series(start, span);
  };
  const auto sum = [&](const Block& block, const double* factors) {
    for (std::ptrdiff_t order = 0; order < orders; ++order)
      kernels<TableKernels>().combine(block.rows[order][0], factors, kTerms + 1, kNodes,
                                      out + order * kNodes);
  };
  for (int parts = 1; parts < kParts; parts *= 2) {
    const int part = static_cast<int>(position_ * parts);
    auto found = cache.blocks.find(key + parts + part);
    if (found == cache.blocks.end()) {
      if (cache.blocks.size() == kMostBlocks) cache.blocks.clear();
      found = cache.blocks.emplace(key + parts + part, make(1.0 * part / parts, 1.0 / parts)).first;
    }
    if (!found->second.converged) continue;
    if (parts == 1) return sum(found->second, factors_);
    double factors[kTerms + 1];
    write_factors(2 * (position_ * parts - part) - 1, N_, factors);
    return sum(found->second, factors);
  }
  sum(make(position_, 0), factors_);
}

void FluctuationRows::write(int level, std::int64_t first, std::size_t count, double* value,
                            double* slope, double* bend) const {
  const std::int64_t linear = last_linear_node(level);
  const std::int64_t end = first + static_cast<std::int64_t>(count);
  double* const targets[] = {value, slope, bend};
  const int orders = bend ? 3 : slope ? 2 : 1;
  const Scratch<Cache> cache;
  for (std::int64_t j = first; j < end;) {
    const std::int64_t source = std::max(j, linear), start = source - (source & (kNodes - 1));
    const std::int64_t stop = std::min(end, start + kNodes), inside = std::min(source, stop);
    alignas(Panel) double rows[3][kNodes];
    write_block(*cache, level, start / kNodes, orders, rows[0]);
    for (int order = 0; order < orders; ++order) {
      if (!targets[order]) continue;
      for (std::int64_t i = j; i < inside; ++i) {
        const double fall = shape() * step(level) * static_cast<double>(linear - i);
        targets[order][i - first] = rows[order][linear - start] - fall;
      }
      for (std::int64_t i = inside; i < stop; ++i)
        targets[order][i - first] = rows[order][i - start];
    }
    j = stop;
  }
}

}  // namespace nonstat::core
