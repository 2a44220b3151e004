#include "laws/lattice_samples.hpp"

#include "lattice/cumulative.hpp"
#include "lattice/generator_derivatives.hpp"
#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {
namespace {

bool has_light_tail(const MixtureInDim& mixture) {
  constexpr double kLight = 12;  // half a df from which the tail is Gaussian where it is used
  return mixture.h >= kLight;
}

// With memory, a light tail needs ever finer nodes for Q. Beyond these u, Gauss-Kronrod is quicker.
// The logit's stretches need the generator's somewhat further out.
constexpr double kLastLogit = 5, kLastGenerator = 11;

// The generator's bulk runs from u = -18 to 9.7. In a light tail a point costs more the further out
// it lies, so there it ends at u = 4. A logit costs more still, unless the generator's points are
// there anyway, so its bulk is just what a first probability or value at risk needs.
LatticeFunction::Layout layout_of(const MixtureInDim& mixture, bool narrow) {
  const bool light = has_light_tail(mixture);
  if (narrow) return {-26, light ? 52 : 56, light ? 12 : 24};
  return {-78, light ? 96 : 120, light ? 12 : 24};
}

LatticeFunction lattice_of(const MixtureInDim& mixture, LatticeFunction::Make make, bool narrow) {
  // Beyond this d, terms of its size cancel with more rounding than a table allows.
  constexpr double kLargestHalfDim = 4;
  constexpr double kLeastPower = 0.5;  // of the tail at d <= 0; with less, the sums would be long
  const bool serves =
      mixture.d > 0 ? mixture.d <= kLargestHalfDim : mixture.h + mixture.d > kLeastPower;
  return {serves ? std::move(make) : nullptr, kLog2 + mixture.log_sigma,
          layout_of(mixture, narrow)};
}

}  // namespace

void sample(const MixtureInDim& mixture, PointKernel kernel, const double* x, double* values,
            std::size_t n) {
  const double nu = mixture.memory ? 0 : 1 / mixture.fluctuation->shape();
  const double shapes[] = {nu, 1 / mixture.k, 1 / mixture.h, mixture.d};
  kernel(one_law(shapes), x, kDepthOfSamples, n, values);
}

void sample_log_generator(const MixtureInDim& mixture, const double* t, double* values) {
  // Beyond this d, terms of its size cancel with more rounding than a curve allows its samples.
  constexpr double kLargestHalfDim = 16;
  if (!knows_the_tail(mixture.h, mixture.d) || !mixture.markovian.mixes() ||
      mixture.d > kLargestHalfDim)
    return;
  kernels<ElementaryKernels>().exp(t, 1, 0, Curve::kSamples, values);
  sample(mixture, kernels<PointKernels>().log_generator, values, values);
}

void sample_log_density(const MixtureInDim& mixture, const double* t, double* values) {
  kernels<ElementaryKernels>().exp(t, 1, 0, Curve::kSamples, values);
  for (std::size_t i = 0; i < Curve::kSamples; ++i) values[i] *= mixture.d;
  sample(mixture, kernels<PointKernels>().log_density, values, values);
}

LatticeFunction generator_lattice(const MixtureInDim& mixture) {
  const auto make = [&mixture](int, const Grid& grid, double* values) {
    if (mixture.memory && has_light_tail(mixture) && grid.first > kLastGenerator) return;
    const Fluctuation& q = *mixture.fluctuation;
    const std::vector<double> none;
    GeneratorDerivatives generator(mixture.d, mixture.memory ? q.eigenvalues() : none);
    generator.set(
        {{mixture.memory ? 2 / q.N() : 1 / q.shape(), 1 / mixture.h, 1 / mixture.k}, {}, 0});
    if (!generator.is_exact()) return;
    JetRows rows(grid.size, 1);
    generator.evaluate(grid, rows, 0);
    std::copy_n(rows.row(0), grid.size, values);
  };
  return lattice_of(mixture, make, false);
}

LatticeFunction logit_lattice(const MixtureInDim& mixture, const LatticeFunction& generator) {
  const auto make = [&mixture, &generator](int first, const Grid& grid, double* values) {
    const double n = mixture.fluctuation->shape();
    const double shapes[] = {1 / n, 1 / mixture.k, 1 / mixture.h, mixture.d};
    if (!mixture.memory) return logits_on_grid(one_law(shapes), grid, values);
    if (has_light_tail(mixture) && grid.first > kLastLogit) return;
    const double constant = mixture.d * grid.first + std::log(grid.step) - log_gamma(mixture.d);
    const auto log_mass = [&](int i) {
      return generator.at(first + i) + (constant + mixture.d * grid.step * i);
    };
    logits_from_density(log_mass, {std::min(mixture.d, n) * grid.step, mixture.h * grid.step},
                        static_cast<int>(grid.size), values);
  };
  return lattice_of(mixture, make, !mixture.memory);
}

const Stencil* sample_octave(int power, int exponent, double shift, double* values,
                             const std::function<void(double*, std::size_t)>& f) {
  // Further out a segment of the curve spans so many octaves that it is the quicker way to them.
  constexpr double kFarthest = 32;
  const double start = power * exponent * kLog2 - shift;
  if (std::abs(start) > kFarthest) return nullptr;
  const Stencil& stencil = Stencil::chebyshev(power);
  const std::size_t size = stencil.nodes().size();
  for (std::size_t j = 0; j < size; ++j) values[j] = start + power * kLog2 * stencil.nodes()[j];
  f(values, size);
  return &stencil;
}

}  // namespace nonstat::core
