#include "model/octave_grid.hpp"

#include <cmath>

#include "model/lattice.simd.hpp"
#include "simd/elementary.simd.hpp"
#include "table/chebyshev.hpp"

namespace nonstat::core {
namespace {

// of[power][k][j]: the coefficient of T_k in Lagrange's polynomial of point j over mantissa^power.
struct Transfer {
  alignas(64) double of[3][kMoments][kRowRoom] = {};

  Transfer() {
    const auto& basis = Chebyshev<kMoments>::get();
    for (int j = 0; j < OctaveGrid::kStencil; ++j) {
      double values[kMoments], series[kMoments];
      for (int i = 0; i < kMoments; ++i)
        values[i] = OctaveGrid::lagrange(j, (3.0L + basis.node[i]) / 2);
      for (auto& matrix : of) {
        basis.to_series(values, series);
        for (int k = 0; k < kMoments; ++k) matrix[k][j] = series[k];
        for (int i = 0; i < kMoments; ++i) values[i] /= (3 + basis.node[i]) / 2;
      }
    }
  }

  static const Transfer& get() {
    static const Transfer transfer;
    return transfer;
  }
};

}  // namespace

double OctaveGrid::lagrange(int j, long double mantissa) {
  const long double place = kMargin + kSteps * std::log2(mantissa);
  long double product = 1;
  for (int other = 0; other < kStencil; ++other) {
    if (other != j) product *= (place - other) / (j - other);
  }
  return static_cast<double>(product);
}

OctaveGrid::OctaveGrid(const int* exponents, std::size_t count) : stencils_(count) {
  for (std::size_t i = 0; i < count; ++i) {
    const int shift = i ? (exponents[i] - exponents[i - 1]) * kSteps : 0;
    // Across a short gap, the points between cost less than the start of another run.
    if (i == 0 || shift > 2 * kStencil) {
      runs_.push_back({exponents[i], kStencil});
      size_ += kStencil;
    } else {
      runs_.back().size += shift;
      size_ += shift;
    }
    stencils_[i] = size_ - kStencil;
  }
}

void OctaveGrid::evaluate(GeneratorDerivatives& generator, int unit, double shift,
                          JetRows& out) const {
  std::size_t at = 0;
  for (const Run& run : runs_) {
    generator.evaluate(
        {((run.exponent - unit) * kSteps - kMargin) * kStep - shift, kStep, run.size}, out, at);
    at += run.size;
  }
}

void OctaveGrid::add_weights(std::size_t octave, const double* moments, int power, double factor,
                             double* weights) const {
  double scaled[kMoments];
  for (int k = 0; k < kMoments; ++k) scaled[k] = factor * moments[k];
  kernels<LatticeKernels>().add_rows(Transfer::get().of[power][0], scaled, kStencil,
                                     weights + stencils_[octave]);
}

void OctaveGrid::to_series(std::size_t octave, const double* f, double* series) const {
  const auto& matrix = Transfer::get().of[0];
  for (int k = 0; k < kMoments; ++k)
    series[k] = kernels<ElementaryKernels>().dot(matrix[k], f + stencils_[octave], kStencil);
}

}  // namespace nonstat::core
