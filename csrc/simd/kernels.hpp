// The inner loops, compiled once for each instruction set and chosen at run time.
//
// Every loop treats its points independently and pads the last vector, so a value never depends
// on its neighbours. This header holds no code: it is included by units with different flags.
#pragma once

#include <cstddef>
#include <cstdint>

#include "simd/joint_arguments.hpp"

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

// The integrand of a Laplace inversion at the nodes of a panel: Im(tangent * exp(exponent)).
struct ContourNodes {
  alignas(64) double exponent[2][KronrodRule::kSize], tangent[2][KronrodRule::kSize];  // re and im
};

// The points centre + (first + i * step) for i < size. A factor of an integrand is taken there
// relative to its value at the centre, and times exp(tilt * (point - centre)).
struct Lattice {
  double centre, first, step;
  std::size_t size;
  double tilt;
};

// Rows are written in whole vectors, so each needs this much room beyond its end.
inline constexpr std::size_t kPadding = 8;

// A factor and its derivatives on a lattice; model/markovian_derivatives.hpp has the notation.
// Null rows are skipped. The mixing law's derivatives leave out those of its normalisation.
struct StudentRows {
  double *value, *u, *kappa, *kappa_kappa;
};
struct MixingRows {
  double *value, *y, *nu, *eta, *nu_nu, *nu_eta, *eta_eta;
};

struct FactorScale {
  double log_centre;   // the logarithm of the factor at the centre, without its normalisation
  double log_largest;  // that of the largest value in the row
};

// sums[r][i] += weights[r][j * stride] * kernel[i + j], over j < taps, for r < rows and i < size.
struct Correlation {
  static constexpr int kMaxRows = 4;
  const double* kernel;
  const double* weights[kMaxRows];
  double* sums[kMaxRows];
  int rows;
  std::size_t taps, stride, size;
};

// A value, its gradient in four variables, and the upper triangle of its Hessian by columns.
inline constexpr int kJetVariables = 4, kJetSize = 15;

inline constexpr int kMoments = 16;  // Chebyshev moments in an octave; they interpolate to 1e-12

inline constexpr std::size_t kRowRoom = 32;  // of a row for add_rows

// Sums over values 2^e (3 + u) / 2, indexed by their top twelve bits: the sign and the exponent.
struct OctaveSums {
  // Of weight * T_k(u) for k < 8, and then of those times T_8(u), which is half the work of
  // T_(8+k).
  alignas(64) double products[2 * kOctaves][kMoments];
  double lowest[2 * kOctaves];  // the least u - 1; 0 in an empty row
};

struct Range {
  double least, most;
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
  // The integrand of the Laplace inversion in model/fluctuation.cpp, at the nodes of one panel at
  // most. Its parts go to `kept`, unless that is null.
  void (*bromwich)(const Factors&, double radius, const double* u, std::size_t n, double* out,
                   ContourNodes* kept);
  // The rule on that integrand with its exponent times `ratio`. `moments` gets the Kronrod sums of
  // the integrand times that exponent, and times its square.
  RuleSums (*sum_contour)(const ContourNodes&, const KronrodRule&, double ratio, double* moments);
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
  // z = (x - loc) / scale and log(scale), unless that is null. False unless every z and scale is
  // normal, and scale > 0.
  bool (*standardise)(const double* x, const double* loc, const double* scale, std::size_t n,
                      double* z, double* log_scale);

  // Their sum is log E[S^-d exp(-z / S)], for inverse shapes with kappa >= eta and 1 + kappa d > 0.
  // The second is NaN where it cannot reach the relative tolerance, which is 1e-16 at least.
  void (*mixture_constants)(const double* nu, const double* eta, const double* kappa, double d,
                            std::size_t n, double* out);
  void (*log_mixture)(const double* nu, const double* eta, const double* kappa, const double* z,
                      double d, double tolerance, std::size_t n, double* out);

  // Solves in place for the first n lanes of a strip, whose positions lie `step` apart. `squares`
  // gets the solutions' squared lengths, in whole vectors.
  void (*substitute)(const Triangle&, double* strip, std::ptrdiff_t step, std::size_t n,
                     double* squares);
  // Makes NaN of what is outside [low, high], and returns whether any NaN is left.
  bool (*keep_between)(double low, double high, std::size_t n, double* x);
  // The log weights of a strip of points in a normal box probability.
  void (*separate)(const SeparatedBox&, const BoxPoints&);

  // Student's kernel (1 + kappa e^v)^-(1 / kappa + d); exp(-e^v) at kappa = 0.
  FactorScale (*student_rows)(double kappa, double d, const Lattice&, const StudentRows&);
  // The density of log(G_(1/nu) / G_(1/eta)), times e^(-d y).
  FactorScale (*mixing_rows)(double nu, double eta, double d, const Lattice&, const MixingRows&);
  void (*correlate)(const Correlation&);
  // From the first `rows` rows of the jets of f, those of log f + constant + slope * i.
  void (*log_jets)(const double* const* f, int rows, const double* constant, double slope,
                   std::size_t n, double* const* out);
  // Of positive normal numbers.
  void (*logarithm)(const double* x, std::size_t n, double* out);
  double (*dot)(const double* a, const double* b, std::size_t n);

  // Adds the values x - loc, without their sign unless `by_sign`. Null weights are 1. Returns the
  // range of the sizes that are neither 0 nor infinite.
  Range (*add_moments)(const double* x, const double* weights, std::size_t n, double loc,
                       bool by_sign, OctaveSums&);
  // out[j] += the sum of factors[k] * rows[k * kRowRoom + j] over k < kMoments, for j < n <=
  // kRowRoom. The rows are aligned like a Panel.
  void (*add_rows)(const double* rows, const double* factors, std::size_t n, double* out);
  // For normal numbers z, the Chebyshev series in u of their octave. `series` holds kMoments terms
  // for each octave from the exponent `first` on, and is aligned like a Panel.
  void (*octave_series)(const double* series, int first, const double* z, std::size_t n,
                        double* out);
};

// The best set that the CPU has and NONSTAT_SIMD allows. Throws for an unknown name there.
const Kernels& kernels();

extern const Kernels kPortableKernels, kAvx2Kernels, kAvx512Kernels;

}  // namespace nonstat::core
