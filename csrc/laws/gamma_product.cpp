#include "laws/gamma_product.hpp"

#include "runtime/numbers.hpp"

namespace nonstat::core {

OctaveTable::Shortcut mellin_shortcut(const MixtureInDim& mixture, MellinKernel kernel,
                                      double shift) {
  if (mixture.memory) return nullptr;
  return [&mixture, kernel, shift](int power, int exponent, double* values) -> const Stencil* {
    // Further out a segment of the curve spans so many octaves that it is the quicker way to them.
    constexpr double kFarthest = 32;
    const double start = power * exponent * kLog2 - shift, n = mixture.fluctuation->shape();
    if (std::abs(start) > kFarthest) return nullptr;
    const Stencil& stencil = Stencil::chebyshev(power);
    const std::size_t size = stencil.nodes().size();
    for (std::size_t j = 0; j < size; ++j) values[j] = start + power * kLog2 * stencil.nodes()[j];
    kernel({{&mixture.d, &n, &mixture.h, &mixture.k}, {1, 1, -1, -1}, true}, values, size, values);
    return &stencil;
  };
}

}  // namespace nonstat::core
