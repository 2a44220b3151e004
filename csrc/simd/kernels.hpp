// The inner loops, compiled once for each instruction set and chosen at run time.
//
// Every loop treats its points independently and pads the last vector, so a value never depends
// on its neighbours. This header holds no code: it is included by units with different flags.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nonstat::core {

// What a softplus term (quadrature/softplus_integral.hpp) falls short of its tangent at u = 0: a
// convex (or, with negative weight, concave) function of v = direction * u.
//   share > 0:   weight * (log(1 + share * (e^v - 1)) - share * v)
//   share == 0:  rate * (e^v - 1 - v), the limit of the above at rate = weight * share
struct TaylorRemainder {
  double direction, weight, share, rate;
  double exponent;  // logit(share) for a finite weight, else log(rate); never underflows
  bool finite;      // whether the weight is
};

// A sum of two softplus terms at the distance u from a point, less its value there:
// slope * u - remainder[0] - remainder[1].
struct LocalLogIntegrand {
  TaylorRemainder remainder[2];
  double slope;
};

// The 31-point Kronrod rule and its 15-point Gauss rule on [-1, 1], padded to whole vectors.
struct KronrodRule {
  static constexpr std::size_t kSize = 32;
  alignas(64) double node[kSize], kronrod[kSize], gauss[kSize];
};

struct RuleSums {
  double kronrod, gauss;
  double absolute;  // the Kronrod sum of |f|
};

// An integrand at the nodes of one panel, and its dependence on a parameter delta:
//   value * (1 + pull * delta)^-weight, or for an infinite weight
//   exp(log_value - pull * delta)
struct SharedNodes {
  alignas(64) double log_value[KronrodRule::kSize], value[KronrodRule::kSize],
      pull[KronrodRule::kSize];
};

inline constexpr std::size_t kMaxSharedPanels = 12;  // bounds the work arrays of sum_shared
inline constexpr std::size_t kProbes = 8;            // one widest vector
inline constexpr int kSeriesTerms = 25;              // in a segment of a Curve
inline constexpr int kPanelTerms = 8;                // one cache line
inline constexpr int kOctaves = 2048;                // one for each exponent of a double

// A polynomial in a coordinate that runs from -1 to 1, lowest power first; one cache line.
struct alignas(64) Panel {
  double coefficient[kPanelTerms];
};

// Looks up z = (x - loc) * inverse_scale: the exponent of z picks an octave, and the top `bits`
// of its mantissa a panel. A panel that is not built, or not accurate, holds NaN.
struct Lookup {
  // For each octave, the address of its panels less (octave << bits) * sizeof(Panel), so that the
  // top bits of z can be added as they are.
  const std::uintptr_t* octaves;
  int bits;
  bool even;  // use |z|; otherwise a negative z misses
  double loc, inverse_scale, offset;
};

// A point for which Lookup gave NaN.
struct Miss {
  std::size_t index;
  double x;
};

// The product over i < size of (1 + b[i] zeta)^-(count[i] weight). The first `singles` count 1.
struct Factors {
  const double *b, *count;
  std::size_t singles, size;
  double weight;
};

struct Kernels {
  const char* name;

  // The log integrand at kProbes points, none beyond `reach`.
  void (*probe_log_integrand)(const LocalLogIntegrand&, const double* u, double reach, double* out);
  // The rule applied to the integrand at u = centre + half * node.
  RuleSums (*sum_integrand)(const LocalLogIntegrand&, const KronrodRule&, double centre,
                            double half);
  // The rule on n <= kMaxSharedPanels panels; 1 + pull * delta is within a factor sqrt(2) of 1.
  void (*sum_shared)(const SharedNodes* panels, std::size_t n, const KronrodRule&, double weight,
                     double delta, RuleSums* out);
  // The integrand of the Laplace inversion in model/fluctuation.cpp.
  void (*bromwich)(const Factors&, double radius, const double* u, std::size_t n, double* out);
  // A Chebyshev series of kSeriesTerms in (t - centre) * inverse_half.
  void (*series)(const double* coefficients, double centre, double inverse_half, const double* t,
                 std::size_t n, double* out);

  // Returns the number of misses.
  std::size_t (*lookup)(const Lookup&, const double* x, std::size_t n, double* out, Miss* misses);
  // exp(slope * x + offset)
  void (*exp)(const double* x, double slope, double offset, std::size_t n, double* out);
  // 1 / (1 + exp(-sign * logit)), or its logarithm.
  void (*logistic)(const double* logit, double sign, bool log, std::size_t n, double* out);
  // For a symmetric X, P(X <= sign * (x - loc)), or its logarithm, from the logit of the
  // probability that |X| <= |x - loc|.
  void (*symmetric_probability)(const double* logit, const double* x, double loc, double sign,
                                bool log, std::size_t n, double* out);
  // p / (1 - p); if `symmetric`, the odds of the two-sided tail 2 min(p, 1 - p).
  void (*odds)(const double* p, bool symmetric, std::size_t n, double* out);
  // loc + sign(p - 1/2) * scale * magnitude
  void (*place)(const double* magnitude, const double* p, double loc, double scale, std::size_t n,
                double* out);
};

// The best set that the CPU has and NONSTAT_SIMD allows. Throws for an unknown name there.
const Kernels& kernels();

extern const Kernels kPortableKernels, kAvx2Kernels, kAvx512Kernels;

}  // namespace nonstat::core
