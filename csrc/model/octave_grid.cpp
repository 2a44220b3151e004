#include "model/octave_grid.hpp"

#include <cmath>

#include "model/lattice.simd.hpp"
#include "simd/elementary.simd.hpp"
#include "table/chebyshev.hpp"
#include "table/stencil.hpp"

namespace nonstat::core {
namespace {

constexpr std::size_t kRowRoom = 32;  // kStencil, in whole panels

struct Transfer {
  // [power][k][j]: the coefficient of T_k in Lagrange's polynomial of point j over mantissa^power.
  alignas(Panel) double of[3][kMoments][kRowRoom] = {};
  // [j][k]: that of u^k in the polynomial itself.
  alignas(Panel) double powers[OctaveGrid::kStencil][kMoments];

  Transfer() {
    const auto& basis = Chebyshev<kMoments>::get();
    std::vector<double> nodes, weights[kMoments];
    for (int j = 0; j < OctaveGrid::kStencil; ++j) nodes.push_back(j - OctaveGrid::kMargin);
    for (int i = 0; i < kMoments; ++i)
      weights[i] = lagrange_weights(nodes, OctaveGrid::kSteps * std::log2((3 + basis.node[i]) / 2));
    for (int j = 0; j < OctaveGrid::kStencil; ++j) {
      double values[kMoments], series[kMoments];
      for (int i = 0; i < kMoments; ++i) values[i] = weights[i][j];
      basis.to_powers(values, powers[j]);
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
  alignas(Panel) double row[kRowRoom];
  kernels<TableKernels>().combine(Transfer::get().of[power][0], moments, kMoments, kRowRoom, row);
  for (int j = 0; j < kStencil; ++j) weights[stencils_[octave] + j] += factor * row[j];
}

void OctaveGrid::to_series(std::size_t octave, const double* f, double* series) const {
  kernels<TableKernels>().combine(Transfer::get().powers[0], f + stencils_[octave], kStencil,
                                  kMoments, series);
}

}  // namespace nonstat::core
