// With z = (x - loc) / scale, the log density is l(u) - log(scale) - log(2 pi sigma) / 2 at
// u = log(z^2 / 2 sigma). A few values go to the generator one by one. More are summarised first,
// so that it is needed only on a grid.
#include "gradient/loglik.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "simd/elementary.simd.hpp"
#include "summary/moments.simd.hpp"
#include "summary/summary.hpp"
#include "table/octave_table.hpp"

namespace nonstat::core {
namespace {

// A grid costs as much as about this many single values.
constexpr std::size_t kFewest = 8;
// Values with their own loc or scale are taken so many at a time, which bounds the memory.
constexpr std::size_t kPiece = 1 << 16;

}  // namespace

void LogLikelihoodKernel::add_one(const Observations& observations, std::size_t i,
                                  TermDerivatives terms, Sums& sums) {
  const double weight = observations.weights ? observations.weights[i] : 1;
  double in_loc = 0, in_scale = 0;
  if (weight != 0) {
    const double x = observations.x[i], loc = observations.loc[i], scale = observations.scale[i];
    const double u = 2 * log_distance(x, loc, scale) - shift_;
    Jet jet;
    jet.fill(kNaN);
    if (u == kInf) jet[0] = -kInf;
    if (u < kInf) {
      generator_.evaluate({u, 0, 1}, single_, 0);
      jet = single_.get(0);
    }
    for (int row = 0; row <= kJetVariables; ++row) sums.jet[row] += weight * jet[row];
    sums.weight += weight;
    sums.log_scale += weight * std::log(scale);
    if (u != -kInf) in_loc = -2 * weight * (jet.first(kU) / (x - loc));
    in_scale = jet.value() == kInf ? kNaN : -weight * (2 * jet.first(kU) + 1) / scale;
  }
  sums.loc += in_loc;
  sums.scale += in_scale;
  if (terms.loc) terms.loc[i] = in_loc;
  if (terms.scale) terms.scale[i] = in_scale;
}

// Adds the jets of the values in the octaves. False if the grid reaches where they are not finite.
bool LogLikelihoodKernel::add_grid(const OctaveGrid& grid, const Blocks& blocks, int unit,
                                   double log_scale, Sums& sums) {
  rows_.resize(grid.size());
  try {
    grid.evaluate(generator_, unit, shift_ + 2 * log_scale, rows_);
  } catch (const AccuracyError&) {
    return false;
  }
  weights_.assign(grid.size(), 0);
  for (std::size_t octave = 0; octave < blocks.octaves(); ++octave) {
    grid.add_weights(octave, &blocks.moments[blocks.at(0, octave)], 0, 1, weights_.data());
    sums.weight += blocks.moments[blocks.at(0, octave)];
  }
  for (int row = 0; row <= kJetVariables; ++row)
    sums.jet[row] += kernels<ElementaryKernels>().dot(weights_.data(), rows_.row(row), grid.size());
  return std::isfinite(sums.jet[0] + sums.jet[first_in(kU)]);
}

// For one loc and one scale. The sums must be empty.
bool LogLikelihoodKernel::add_summarised(const Observations& observations, Sums& sums) {
  const double loc = observations.loc[0], scale = observations.scale[0];
  if (std::isnan(scale)) return false;
  const Blocks blocks =
      summarise(observations.x, {0, observations.size}, loc, true, observations.weights);
  const OctaveGrid grid(blocks.exponents.data(), blocks.octaves());
  const int unit = std::ilogb(scale);
  if (!add_grid(grid, blocks, unit, std::log(std::scalbn(scale, -unit)), sums)) return false;
  sums.log_scale = sums.weight * std::log(scale);
  sums.scale = -(2 * sums.jet[first_in(kU)] + sums.weight) / scale;
  weights_.assign(grid.size(), 0);
  for (std::size_t octave = 0; octave < blocks.octaves(); ++octave) {
    grid.add_weights(octave, &blocks.odd[blocks.at(0, octave)], 1,
                     std::ldexp(-2.0, unit - blocks.exponents[octave]), weights_.data());
  }
  sums.loc = std::ldexp(
      kernels<ElementaryKernels>().dot(weights_.data(), rows_.row(first_in(kU)), grid.size()),
      -unit);
  if (!std::isfinite(sums.loc)) return false;

  if (blocks.central[0] != 0)
    add_one({&loc, 1, observations.loc, observations.scale, &blocks.central[0]}, 0, {}, sums);
  for (std::size_t i = 0; blocks.invalid != 0 && i < observations.size; ++i) {
    if (!std::isfinite(observations.x[i] - loc)) add_one(observations, i, {}, sums);
  }
  return true;
}

// For a loc or a scale that varies: the summary of z gives the sums, and a series in each octave
// the slope at each value. The sums must be empty.
bool LogLikelihoodKernel::add_standardised(const Observations& observations, TermDerivatives terms,
                                           Sums& sums) {
  const std::size_t n = observations.size;
  std::vector<double> work(3 * n);
  double *const z = work.data(), *const weights = z + n, *const slopes = weights + n;
  std::vector<std::size_t> unusual;
  for (std::size_t i = 0; i < n; ++i) {
    z[i] = (observations.x[i] - observations.loc[i]) / observations.scale[i];
    weights[i] = observations.weights ? observations.weights[i] : 1;
  }
  for (std::size_t i = 0; i < n; ++i) {
    if (std::isnormal(z[i]) && std::isnormal(observations.scale[i]) && weights[i] != 0) continue;
    unusual.push_back(i);
    z[i] = 1, weights[i] = 0;
  }
  const Blocks blocks = summarise(z, {0, n}, 0, false, weights);
  const OctaveGrid grid(blocks.exponents.data(), blocks.octaves());
  if (!add_grid(grid, blocks, 0, 0, sums)) return false;

  struct alignas(Panel) Series {
    double terms[kMoments];
  };
  const int first = blocks.exponents.front();
  std::vector<Series> series(blocks.exponents.back() - first + 1);
  for (std::size_t octave = 0; octave < blocks.octaves(); ++octave) {
    grid.to_series(octave, rows_.row(first_in(kU)), series[blocks.exponents[octave] - first].terms);
  }
  kernels<MomentKernels>().octave_series(series.front().terms, first, z, n, slopes);
  for (std::size_t i = 0; i < n; ++i) {
    const double factor = weights[i] == 0 ? 0 : -weights[i] / observations.scale[i];
    const double in_loc = factor * (2 * slopes[i] / z[i]), in_scale = factor * (2 * slopes[i] + 1);
    sums.loc += in_loc;
    sums.scale += in_scale;
    if (terms.loc) terms.loc[i] = in_loc;
    if (terms.scale) terms.scale[i] = in_scale;
    slopes[i] = weights[i] == 0 ? 1 : observations.scale[i];
  }
  kernels<ElementaryKernels>().logarithm(slopes, n, slopes);
  sums.log_scale = kernels<ElementaryKernels>().dot(weights, slopes, n);
  for (const std::size_t i : unusual) add_one(observations, i, terms, sums);
  return true;
}

LogLikelihood LogLikelihoodKernel::operator()(const Parameters& p, TiedNumerators tied,
                                              const Observations& observations,
                                              TermDerivatives terms) {
  const double shapes[] = {p.N, p.df_epoch, p.df_ensemble};
  generator_.set({{2 / p.N, 2 / p.df_epoch, 2 / p.df_ensemble},
                  {p.N < kInf, p.df_epoch < kInf, p.df_ensemble < kInf},
                  false});
  const double log_sigma = generator_.log_mean() + (log_numerator_ratio(p.df_epoch, p.m) +
                                                    log_numerator_ratio(p.df_ensemble, p.M));
  shift_ = kLog2 + log_sigma;

  LogLikelihood total;
  const bool varies = observations.loc.each || observations.scale.each;
  const std::size_t piece = varies ? kPiece : observations.size;
  for (std::size_t at = 0; at < observations.size; at += piece) {
    const auto from = [&](auto* array) { return array ? array + at : array; };
    const Observations part{observations.x + at, std::min(piece, observations.size - at),
                            observations.loc.from(at), observations.scale.from(at),
                            from(observations.weights)};
    const TermDerivatives own{from(terms.loc), from(terms.scale)};
    Sums sums;
    if (part.size < kFewest ||
        !(varies ? add_standardised(part, own, sums) : add_summarised(part, sums))) {
      sums = {};
      for (std::size_t i = 0; i < part.size; ++i) {
        add_one(part, i, own, sums);
        if (i % kFewest == kFewest - 1) poll_interrupt();
      }
    }
    total.value += sums.jet[0] - sums.log_scale - sums.weight * (kLog2Pi + log_sigma) / 2;
    total.loc += sums.loc;
    total.scale += sums.scale;
    const double in_log_sigma = -(sums.jet[first_in(kU)] + sums.weight / 2);
    const auto in_shape = [&](int i, double of_log_sigma) {
      if (shapes[i] == kInf) return std::isnan(sums.jet[0]) ? kNaN : 0;
      return (of_log_sigma * in_log_sigma - 2 * sums.jet[first_in(i)] / shapes[i]) / shapes[i];
    };
    total.N += in_shape(kNu, 0);
    total.df_epoch += in_shape(kEta, tied.m ? 2 / p.m : -1);
    total.df_ensemble += in_shape(kKappa, tied.M ? 2 / p.M : -1);
    if (varies && observations.size > piece) poll_interrupt();
  }
  return total;
}

}  // namespace nonstat::core
