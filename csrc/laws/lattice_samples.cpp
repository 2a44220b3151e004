#include "laws/lattice_samples.hpp"

#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {

void sample(const MixtureInDim& mixture, PointKernel kernel, const double* x, double* values,
            std::size_t n) {
  const double nu = mixture.memory ? 0 : 1 / mixture.fluctuation->shape();
  const double shapes[] = {nu, 1 / mixture.k, 1 / mixture.h, mixture.d};
  kernel(one_law(shapes), x, kDepthOfSamples, n, values);
}

void sample_log_generator(const MixtureInDim& mixture, const double* t, double* values) {
  // Beyond this d, terms of its size cancel with more rounding than a curve allows its samples.
  constexpr double kLargestHalfDim = 16;
  if (!mixture.markovian.mixes() || mixture.d > kLargestHalfDim) return;
  kernels<ElementaryKernels>().exp(t, 1, 0, Curve::kSamples, values);
  sample(mixture, kernels<PointKernels>().log_generator, values, values);
}

void sample_log_density(const MixtureInDim& mixture, const double* t, double* values) {
  kernels<ElementaryKernels>().exp(t, 1, 0, Curve::kSamples, values);
  for (std::size_t i = 0; i < Curve::kSamples; ++i) values[i] *= mixture.d;
  sample(mixture, kernels<PointKernels>().log_density, values, values);
}

OctaveTable::Shortcut shortcut_by(std::function<void(double*, std::size_t)> f, double shift,
                                  const Mixture& mixture) {
  if (mixture.fluctuation->log_density()) return nullptr;
  return [f = std::move(f), shift](int power, int exponent, double* values) -> const Stencil* {
    // Further out a segment of the curve spans so many octaves that it is the quicker way to them.
    constexpr double kFarthest = 32;
    const double start = power * exponent * kLog2 - shift;
    if (std::abs(start) > kFarthest) return nullptr;
    const Stencil& stencil = Stencil::chebyshev(power);
    const std::size_t size = stencil.nodes().size();
    for (std::size_t j = 0; j < size; ++j) values[j] = start + power * kLog2 * stencil.nodes()[j];
    f(values, size);
    return &stencil;
  };
}

OctaveTable::Shortcut lattice_shortcut(const MixtureInDim& mixture, PointKernel kernel,
                                       double shift) {
  return shortcut_by(
      [&mixture, kernel](double* t, std::size_t n) { sample(mixture, kernel, t, t, n); }, shift,
      mixture);
}

}  // namespace nonstat::core
