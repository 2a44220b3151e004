// The inner loops of gradient/term_table.hpp. Their lanes hold the functions or the powers at one
// point, so that a log density and its derivatives together cost little more than the log density.
#pragma once

#include <cstddef>
#include <cstdint>

#include "summary/moments.simd.hpp"

namespace nonstat::core {

// The lanes of a Term: the log density, and its derivatives.
enum TermLane { kValue, kInN, kInEpoch, kInEnsemble, kInLoc, kInScale, kTermLanes };

struct alignas(64) Term {
  double lane[8];
};

// Eight panels to an octave, and the degree 7, interpolate a logarithm to 2e-13.
inline constexpr int kTermPanelBits = 3;

// Polynomials in a coordinate that runs from -1 to 1, lowest power first.
struct TermPanel {
  Term coefficient[kPanelTerms];
};

// The top bits of |x - loc|, less `first`, number the panels. The lane kInLoc is odd in x - loc.
struct TermLookup {
  const TermPanel* panels;  // panels[count] is NaN, and answers for all that are out of range
  std::uint64_t first, count;
  double loc;
};

// A panel's lane kValue, and the sums of the powers of the coordinate over the points that met it.
struct Tally {
  Panel value, moments;
};

struct TermKernels {
  // Of those |x - loc| that lie within `limits`.
  Range (*range)(const double* x, std::size_t n, double loc, Range limits);
  // out = the sum of weights[j] * terms[j] over j < n, for each power in each of `panels` panels.
  void (*combine)(const double* weights, const Term* terms, std::size_t n, std::size_t panels,
                  TermPanel* out);
  void (*terms)(const TermLookup&, const double* x, std::size_t n, Term* out);
  // The values alone, from tallies[2 * panel + (x < loc)], whose moments it adds to. False if a
  // value is NaN.
  bool (*values)(const TermLookup&, const double* x, std::size_t n, double* out, Tally* tallies);
};

}  // namespace nonstat::core
