#include "table/octave_table.hpp"

#include <cstring>
#include <vector>

#include "host/scratch.hpp"
#include "runtime/errors.hpp"
#include "runtime/numbers.hpp"
#include "table/chebyshev.hpp"
#include "table/lookup.simd.hpp"

namespace nonstat::core {
namespace {

// An octave takes from 1 to 64 KiB.
constexpr int kMinBits = 4, kMaxBits = 10;

// Stands for every octave that is not built: all lookups in it miss.
const Panel* unbuilt() {
  static Panel panels[1 << kMaxBits];
  static const bool filled = [] {
    for (Panel& panel : panels) panel.coefficient[0] = kNaN;
    return true;
  }();
  (void)filled;
  return panels;
}

constexpr int kSamples = kPanelTerms + 1;  // a panel's left end, then its nodes

// log z at the samples of all panels of the octave [1, 2], and at its right end.
const std::vector<double>& sample_logs(int bits) {
  static const Lazy<std::vector<double>>* const cache = new Lazy<std::vector<double>>[kMaxBits + 1];
  return cache[bits].get([bits] {
    const auto& basis = Chebyshev<kPanelTerms>::get();
    auto logs = std::make_unique<std::vector<double>>();
    for (int panel = 0; panel < 1 << bits; ++panel) {
      logs->push_back(std::log1p(std::ldexp(panel, -bits)));
      for (const double node : basis.node) {
        logs->push_back(std::log1p(std::ldexp(panel + (1 + node) / 2, -bits)));
      }
    }
    logs->push_back(kLog2);
    return logs;
  });
}

}  // namespace

OctaveTable::OctaveTable(const Curve& curve, const Shortcut& shortcut, int power, double shift,
                         int bits)
    : curve_(curve),
      shortcut_(shortcut),
      power_(power),
      bits_(bits),
      shift_(shift),
      octaves_(bits, unbuilt()) {}

// A panel then spans at most a sixth of the feature.
int OctaveTable::bits_for(double feature) {
  return std::clamp(static_cast<int>(std::ceil(std::log2(6 / feature))), kMinBits, kMaxBits);
}

// The panel's own error comes on top of the curve's. Its sums must stay clear of overflow.
bool OctaveTable::passes(const Panel& panel, double left, double right, double t) const {
  const double* const c = panel.coefficient;
  const double even = c[6] + c[4] + c[2] + c[0], odd = c[7] + c[5] + c[3] + c[1];
  const double allowed = 2 * curve_.tolerance().at(t, std::min(std::abs(left), std::abs(right)));
  return std::abs(even - odd - left) <= allowed && std::abs(even + odd - right) <= allowed &&
         std::abs(even) + std::abs(odd) < 1e300;
}

bool OctaveTable::by_shortcut(int exponent, double start, Panel* panels) const {
  double values[Stencil::kMostNodes];
  const Stencil* const stencil =
      shortcut_ && bits_ == Stencil::kBits ? shortcut_(power_, exponent, values) : nullptr;
  if (!stencil) return false;
  Stencil::Result result;
  stencil->apply(values, result);
  const double first = result.edges[0], last = result.edges[Stencil::kPanels];
  const double least = first * last > 0 ? std::min(std::abs(first), std::abs(last)) : 0;
  // A polynomial that converges slowly errs by many times its last terms, so a curve's allowance
  // for noisy samples does not apply.
  constexpr double kLoosest = 1e-13;
  const Tolerance tolerance{std::min(curve_.tolerance().relative, kLoosest),
                            curve_.tolerance().floor};
  bool good = std::abs(result.corrections[0]) + std::abs(result.corrections[1]) <=
              tolerance.at(start, least);
  for (int i = 0; i < Stencil::kPanels; ++i) {
    panels[i] = result.panels[i];
    good &= passes(panels[i], result.edges[i], result.edges[i + 1], start);
  }
  return good;
}

void OctaveTable::by_curve(double start, Panel* panels) const {
  std::vector<double> values = sample_logs(bits_);
  for (double& t : values) t = start + power_ * t;
  try {
    curve_(values.data(), values.size(), values.data());
  } catch (const AccuracyError&) {
    std::fill(values.begin(), values.end(), kNaN);  // raised again for a point that does fail
  }
  for (int i = 0; i < 1 << bits_; ++i) {
    const double* sample = &values[i * kSamples];
    Chebyshev<kPanelTerms>::get().to_powers(sample + 1, panels[i].coefficient);
    if (!passes(panels[i], sample[0], sample[kSamples], start)) panels[i].coefficient[0] = kNaN;
  }
}

double log_distance(double x, double loc, double scale) {
  const double distance = std::abs(x - loc);
  if (std::isnormal(distance / scale)) return std::log(distance / scale);
  return (std::isinf(distance) ? std::log(std::abs(x / 2 - loc / 2)) + kLog2 : std::log(distance)) -
         std::log(scale);
}

double OctaveTable::from_curve(const Placement& at, double x) const {
  if (x < at.loc && !at.even) return at.negative;
  if (x == at.loc) {
    if (std::isnan(at_zero_.load())) at_zero_ = curve_(-power_ * kInf);
    return at_zero_ + at.offset;
  }
  return curve_(power_ * log_distance(x, at.loc, at.scale) - shift_) + at.offset;
}

void OctaveTable::operator()(const Placement& at, const double* x, std::size_t n,
                             double* out) const {
  const Lookup lookup{octaves_.entries(),  bits_, at.even, at.loc, 1 / at.scale, at.offset,
                      at_zero_ + at.offset};
  Miss misses[kBlock];
  const std::size_t missed = kernels<TableKernels>().lookup(lookup, x, n, out, misses);
  if (missed == 0) return;
  // Building an octave may read other tables, so these would pile up on the stack.
  struct SecondTry {
    double points[kBlock], values[kBlock];
    Miss misses[kBlock];
  };
  const Scratch<SecondTry> second;
  double* const points = second->points;
  double* const values = second->values;
  Miss* const again = second->misses;
  for (std::size_t i = 0; i < missed; ++i) {
    const double z = ((points[i] = misses[i].x) - lookup.loc) * lookup.inverse_scale;
    std::uint64_t bits;
    std::memcpy(&bits, &z, sizeof bits);
    const int octave = static_cast<int>(bits >> 52) % kOctaves;
    if (octave == 0 || octave == kOctaves - 1 || (!at.even && z < 0))
      continue;  // not normal, or outside
    octaves_.require(octave, [&](Panel* panels) {
      const int exponent = octave - 1023;
      const double start = power_ * exponent * kLog2 - shift_;
      if (!by_shortcut(exponent, start, panels)) by_curve(start, panels);
    });
  }
  const std::size_t left = kernels<TableKernels>().lookup(lookup, points, missed, values, again);
  for (std::size_t i = 0; i < left; ++i) values[again[i].index] = from_curve(at, again[i].x);
  for (std::size_t i = 0; i < missed; ++i) out[misses[i].index] = values[i];
}

}  // namespace nonstat::core
