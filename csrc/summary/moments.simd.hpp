// The powers of a value's place u in its octave, and their sums.
#pragma once

#include <cstddef>

#include "lattice/lattice.simd.hpp"
#include "simd/dispatch.hpp"
#include "simd/panel.hpp"

namespace nonstat::core {

// Sums over values 2^e (3 + u) / 2, indexed by their top twelve bits: the sign and the exponent.
struct OctaveSums {
  alignas(64) double powers[2 * kOctaves][kMoments];  // of u^k
  double lowest[2 * kOctaves];                        // the least u - 1; 0 in an empty row
};

// What a summary keeps of x - loc: its size, that and its sign, or for an intensity its root.
enum class Digest { kSize, kSigned, kRoot };

struct Range {
  double least, most;  // of the sizes that are neither 0 nor infinite
  bool below;          // whether any value lies below loc
};

// The total is NaN if a weight is.
struct WeightSums {
  double least, most, total;
};

// Over the values of positive weight w: their number, and the sums of w, w^2 and w x.
struct WeightedSums {
  double values, total, squares, products;
};

// Values beyond the first two are left out. Those at or beyond the others, if not NaN, are clipped.
struct SieveLimits {
  double kept_from, kept_to, clipped_below, clipped_above;
};

// Of the weights of the clipped values.
struct ClippedSums {
  double below, above;
};

struct MomentKernels {
  // The weights may be null; a value of weight 0 is left out.
  Range (*add_moments)(const double* x, const double* weights, std::size_t n, double loc, Digest,
                       OctaveSums&);
  WeightSums (*weight_sums)(const double* weights, std::size_t n);
  // Adds to the sums, with the weights in units of `unit`.
  void (*add_weighted)(const double* x, const double* weights, std::size_t n, double unit,
                       WeightedSums&);
  // Writes the arrays of summary/sieve.hpp, in whole vectors, and adds to the sums.
  void (*sift)(const double* x, const double* weights, std::size_t n, const SieveLimits&,
               double* values, double* kept, double* unclipped, ClippedSums&);
  // The greatest -x and x in each run, among the values of positive weight; -inf if there are none.
  void (*peaks)(const double* x, const double* weights, std::size_t n, std::size_t run,
                double* lows, double* highs);
  // The greatest sign * x below a bound, among the values of positive weight; or -inf.
  double (*greatest)(const double* x, const double* weights, std::size_t n, double sign,
                     double bound);
  // The number of values of positive weight within a distance of one.
  double (*count_near)(const double* x, const double* weights, std::size_t n, double value,
                       double distance);
};

}  // namespace nonstat::core
