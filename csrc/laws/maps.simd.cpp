#include "laws/maps.simd.hpp"

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

// Near the centre 1 + e rounds monotonically, and the logit there is relatively exact.
NONSTAT_INLINE Vec half_tail(Vec logit) { return 0.5 * sigmoid(-logit); }

void symmetric_probability(const double* logit, const double* x, double loc, double sign, bool log,
                           std::size_t n, double* out) {
  const auto is_upper = [=](Vec at) { return sign * (at - loc) > Vec(0); };
  if (log) {
    return map(
        n, out,
        [=](Vec v, Vec at) {
          const auto upper = is_upper(at) && !xsimd::isnan(v);  // Log1p would lose a NaN
          return xsimd::select(upper, Log1p(-half_tail(v)).value(),
                               log_sigmoid(-v) - (kLn2High + kLn2Low));
        },
        logit, x);
  }
  map(
      n, out,
      [=](Vec v, Vec at) NONSTAT_INLINED {
        const Vec tail = half_tail(v);
        return xsimd::select(is_upper(at), 1.0 - tail, tail);
      },
      logit, x);
}

void odds(const double* p, bool symmetric, std::size_t n, double* out) {
  map(
      n, out,
      [=](Vec v) {
        if (symmetric) v = 2.0 * xsimd::select(v > Vec(0.5), 1.0 - v, v);
        return v / (1.0 - v);
      },
      p);
}

bool standardise(const double* x, const double* loc, const double* scale, std::size_t n, double* z,
                 double* log_scale) {
  Mask usual(true);
  map(
      n, z,
      [&](Vec at, Vec middle, Vec unit) NONSTAT_INLINED {
        const Vec ratio = (at - middle) / unit;
        usual = usual & is_normal(ratio) & (unit >= Vec(0x1p-1022));
        return ratio;
      },
      x, loc, scale);
  if (log_scale) map(n, log_scale, [](Vec unit) NONSTAT_INLINED { return log(unit); }, scale);
  return xsimd::all(usual);
}

void in_place_terms(const double* x, const double* loc, const double* scale, double power,
                    std::size_t n, double* slope, double* in_scale) {
  map(n, in_scale, [=](Vec own, Vec unit) { return -(power * own + 1.0) / unit; }, slope, scale);
  map(
      n, slope, [=](Vec own, Vec at, Vec middle) { return -power * (own / (at - middle)); }, slope,
      x, loc);
}

void root(const double* x, std::size_t n, double* out) {
  map(
      n, out,
      [](Vec v) { return xsimd::sqrt(xsimd::select(is_normal(v) & (v > Vec(0)), v, Vec(0))); }, x);
}

void place(const double* magnitude, const double* p, double loc, double scale, std::size_t n,
           double* out) {
  map(
      n, out,
      [=](Vec size, Vec v) {
        return loc + size * xsimd::select(v < Vec(0.5), Vec(-scale), Vec(scale));
      },
      magnitude, p);
}

void reciprocal(const double* x, std::size_t n, double* out) {
  const auto inverse = [](Vec v) {
    return xsimd::select((v >= Vec(0x1p-1022)) & (v <= Vec(0x1p1022)), 1.0 / v, Vec(builtin::kNaN));
  };
  map(n, out, inverse, x);
}

bool distances(const double* x, const double* loc, const double* inverse_scale, std::size_t n,
               double* z) {
  Mask usual(true);
  const auto some = [&](std::size_t i, std::size_t count) NONSTAT_INLINED {
    const Vec at = load_up_to(x + i, count), middle = load_up_to(loc + i, count);
    const Vec inverse = load_up_to(inverse_scale + i, count), ratio = (at - middle) * inverse;
    store_up_to(ratio, count, z + i);
    if (NONSTAT_EXPECT(xsimd::all(is_normal(ratio)), 1)) return;
    const Mask valid = xsimd::abs(middle) < Vec(builtin::kInf) * inverse;
    usual = usual & (is_normal(ratio) | (valid & ((at == middle) | xsimd::isnan(at))));
  };
  const std::size_t whole = n - n % kLanes;
  for (std::size_t i = 0; i < whole; i += kLanes) some(i, kLanes);
  if (whole < n) some(whole, n - whole);
  return xsimd::all(usual);
}

}  // namespace

NONSTAT_KERNELS(MapKernels, symmetric_probability, odds, place, standardise, in_place_terms, root,
                reciprocal, distances)

}  // namespace nonstat::core
