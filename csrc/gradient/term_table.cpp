#include "gradient/term_table.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/octave_grid.hpp"
#include "runtime/errors.hpp"
#include "table/chebyshev.hpp"
#include "table/octave_table.hpp"

namespace nonstat::core {
namespace {

constexpr int kPanels = 1 << kTermPanelBits;  // in an octave

// of[panel][j][k]: the coefficient of t^k in Lagrange's polynomial of point j of the stencil.
struct PanelWeights {
  double of[kPanels][OctaveGrid::kStencil][kPanelTerms];

  PanelWeights() {
    const auto& basis = Chebyshev<kPanelTerms>::get();
    for (int panel = 0; panel < kPanels; ++panel) {
      for (int j = 0; j < OctaveGrid::kStencil; ++j) {
        double values[kPanelTerms];
        for (int i = 0; i < kPanelTerms; ++i)
          values[i] = OctaveGrid::lagrange(j, 1 + (panel + (1.0L + basis.node[i]) / 2) / kPanels);
        basis.to_powers(values, of[panel][j]);
      }
    }
  }
};

}  // namespace

void TermMaker::set(const Parameters& p) {
  p_ = p;
  generator_.set({{2 / p.N, 2 / p.df_epoch, 2 / p.df_ensemble},
                  {p.N < kInf, p.df_epoch < kInf, p.df_ensemble < kInf},
                  false});
  log_sigma_ = log_numerator_ratio(p.df_epoch, p.m) + log_numerator_ratio(p.df_ensemble, p.M);
}

// The jet is that of the generator at u = log(z^2 / 2 sigma), with z = difference / scale.
Term TermMaker::from_jet(const JetRows& jets, std::size_t i, double difference, double scale,
                         double log_scale) const {
  const double value = jets.row(0)[i], slope = jets.row(first_in(kU))[i];
  const double in_log_sigma = std::isfinite(value) ? -(slope + 0.5) : kNaN;
  const auto in_shape = [&](int variable, double shape, double of_log_sigma) {
    if (shape == kInf) return std::isnan(value) ? kNaN : 0;
    return (of_log_sigma * in_log_sigma - 2 * jets.row(first_in(variable))[i] / shape) / shape;
  };
  return {{value - log_scale - (kLog2Pi + log_sigma_) / 2, in_shape(kNu, p_.N, 0),
           in_shape(kEta, p_.df_epoch, 2 / p_.m), in_shape(kKappa, p_.df_ensemble, 2 / p_.M),
           difference == 0 ? 0 : -2 * (slope / difference), 2 * in_log_sigma / scale}};
}

Term TermMaker::at(double x, double loc, double scale) {
  const double u = 2 * log_distance(x, loc, scale) - (kLog2 + log_sigma_);
  if (u < kInf) {
    generator_.evaluate({u, 0, 1}, single_, 0);
  } else {
    Jet jet;
    jet.fill(kNaN);
    jet[0] = -u;
    single_.set(0, jet);
  }
  return from_jet(single_, 0, x - loc, scale, std::log(scale));
}

TermLookup TermMaker::tabulate(Range distances, std::size_t values, double loc, double scale) {
  // The start of a grid costs about as much as this many single values, and each octave one more.
  constexpr std::size_t kFewest = 8;
  const int first = std::ilogb(distances.least);
  std::vector<int> exponents(std::max(0, std::ilogb(distances.most) - first + 1));
  if (values < kFewest + exponents.size()) exponents.clear();
  std::iota(exponents.begin(), exponents.end(), first);
  const OctaveGrid grid(exponents.data(), exponents.size());
  JetRows jets(grid.size());
  const int unit = std::ilogb(scale);
  try {
    grid.evaluate(generator_, unit, kLog2 + log_sigma_ + 2 * std::log(std::scalbn(scale, -unit)),
                  jets);
  } catch (const AccuracyError&) {
    exponents.clear();
  }

  constexpr int kSteps = OctaveGrid::kSteps, kMargin = OctaveGrid::kMargin;
  std::vector<Term> terms(exponents.empty() ? 0 : grid.size());
  const double log_scale = std::log(scale);
  for (int phase = 0; phase < kSteps; ++phase) {
    double distance = std::ldexp(std::exp2(static_cast<double>(phase - kMargin) / kSteps), first);
    for (std::size_t j = phase; j < terms.size(); j += kSteps, distance *= 2)
      terms[j] = from_jet(jets, j, distance, scale, log_scale);
  }

  static const PanelWeights weights;
  const std::size_t count = exponents.size() * kPanels;
  panels_.reset(new TermPanel[count + 1]);
  for (std::size_t octave = 0; octave < exponents.size(); ++octave) {
    kernels<TermKernels>().combine(&weights.of[0][0][0], &terms[grid.lower_edge(octave) - kMargin],
                                   OctaveGrid::kStencil, kPanels, &panels_[octave * kPanels]);
  }
  for (Term& term : panels_[count].coefficient) std::fill_n(term.lane, std::size(term.lane), kNaN);
  constexpr int kBias = 1023;  // of the exponent of a double
  return {panels_.get(), static_cast<std::uint64_t>(first + kBias) * kPanels, count, loc};
}

std::vector<Tally> new_tallies(const TermLookup& table) {
  std::vector<Tally> tallies;
  tallies.reserve(2 * (table.count + 1));
  for (std::size_t panel = 0; panel <= table.count; ++panel) {
    const Term* const c = table.panels[panel].coefficient;
    // The constant terms draw on the whole stencil. Below this size no sum of them overflows.
    const bool usable = std::all_of(c->lane, c->lane + kTermLanes,
                                    [](double constant) { return std::abs(constant) < 1e290; });
    Tally tally{};
    for (int k = 0; k < kPanelTerms; ++k)
      tally.value.coefficient[k] = usable ? c[k].lane[kValue] : kNaN;
    tallies.push_back(tally), tallies.push_back(tally);
  }
  return tallies;
}

Term sum_of_terms(const TermLookup& table, const std::vector<Tally>& tallies) {
  Term sum{};
  for (std::size_t panel = 0; panel < table.count; ++panel) {
    const double *const above = tallies[2 * panel].moments.coefficient,
                        *const below = tallies[2 * panel + 1].moments.coefficient;
    if (above[0] + below[0] == 0 || std::isnan(tallies[2 * panel].value.coefficient[0])) continue;
    Term own{};
    for (int k = kPanelTerms - 1; k >= 0; --k) {
      const double* const c = table.panels[panel].coefficient[k].lane;
#pragma GCC unroll 8
      for (int lane = 0; lane < kTermLanes; ++lane)
        own.lane[lane] += c[lane] * (lane == kInLoc ? above[k] - below[k] : above[k] + below[k]);
    }
    add(sum, own);
  }
  return sum;
}

}  // namespace nonstat::core
