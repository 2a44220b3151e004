// A Curve in log z, re-expanded in small panels that the bits of the double z index directly, so
// that evaluation takes no logarithm.
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>

#include "table/curve.hpp"
#include "table/lookup.simd.hpp"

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
  // 2^bits panels an octave. The curve must outlive the table.
  OctaveTable(const Curve& curve, double power, double shift, int bits);
  ~OctaveTable();
  OctaveTable(const OctaveTable&) = delete;
  OctaveTable& operator=(const OctaveTable&) = delete;

  // n <= kBlock; x and out may be the same array.
  void operator()(const Placement& placement, const double* x, std::size_t n, double* out) const;

  // The panels an octave that a feature of this width in log z needs.
  static int bits_for(double feature);

 private:
  struct Built {
    std::unique_ptr<Panel[]> panels;
    Built* earlier;
  };

  std::uintptr_t entry(const Panel* panels, int octave) const;
  void build(int octave) const;
  double from_curve(const Placement& placement, double x) const;

  const Curve& curve_;
  double power_, shift_;
  int bits_;
  Lazy<double> at_zero_;
  mutable std::atomic<Built*> built_{nullptr};  // a list that owns the octaves
  mutable std::uintptr_t octaves_[kOctaves];    // as Lookup wants them; accessed atomically
};

}  // namespace nonstat::core
