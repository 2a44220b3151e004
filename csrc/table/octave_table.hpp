// A Curve in log z, re-expanded in small panels that the bits of the double z index directly, so
// that evaluation takes no logarithm.
#pragma once

#include <atomic>
#include <cstddef>

#include "table/curve.hpp"
#include "table/lookup.simd.hpp"
#include "table/octaves.hpp"
#include "table/stencil.hpp"

namespace nonstat::core {

// Points are handled in blocks of at most this many, which stay in the first-level cache.
inline constexpr std::size_t kBlock = 512;

// How the points x map to the table's argument z = (x - loc) / scale.
struct Placement {
  double loc = 0, scale = 1;
  bool even = false;      // take |z|
  double offset = 0;      // added to the result
  double negative = NAN;  // the result for z < 0, unless even
};

// log(|x - loc| / scale), also where the difference or the ratio leaves the range of doubles.
double log_distance(double x, double loc, double scale);

// z -> curve(power * log z - shift). Octaves of z are built when first touched. Each panel is
// checked against the curve, which answers wherever a panel fails. Safe to share between threads.
class OctaveTable {
 public:
  // A quicker way to the octave from z = 2^exponent on: it writes the function at the nodes of the
  // stencil that it returns. If that is null, or the octave fails its checks, the curve serves.
  using Shortcut = std::function<const Stencil*(int power, int exponent, double* values)>;

  // 2^bits panels an octave. The curve and the shortcut, which may be empty, must outlive the
  // table.
  OctaveTable(const Curve& curve, const Shortcut& shortcut, int power, double shift, int bits);

  // n <= kBlock; x and out may be the same array.
  void operator()(const Placement& placement, const double* x, std::size_t n, double* out) const;

  // The same with a placement for each point, and an `out` that is none of the other arrays. False
  // if the panels built so far do not serve all points; `out` then holds nothing of use.
  bool try_placed(bool even, const PointPlacements& places, const double* x, std::size_t n,
                  double* out) const {
    const Lookup lookup{octaves_.entries(), bits_, even, 0, 1, 0, at_zero_};
    return kernels<TableKernels>().lookup_placed(lookup, places, x, n, out);
  }

  // The panels an octave that a feature of this width in log z needs.
  static int bits_for(double feature);

 private:
  bool passes(const Panel& panel, double left, double right, double t) const;
  bool by_shortcut(int exponent, double start, Panel* panels) const;
  void by_curve(double start, Panel* panels) const;
  double from_curve(const Placement& placement, double x) const;

  const Curve& curve_;
  const Shortcut& shortcut_;
  int power_, bits_;
  double shift_;
  mutable std::atomic<double> at_zero_{NAN};  // until a point asks for it
  Octaves<Panel, kOctaves> octaves_;
};

}  // namespace nonstat::core
