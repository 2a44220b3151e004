#include "lattice/octave_grid.hpp"

#include <cmath>

#include "lattice/lattice.simd.hpp"
#include "simd/elementary.simd.hpp"
#include "table/chebyshev.hpp"
#include "table/stencil.hpp"

namespace nonstat::core {
namespace {

constexpr int kStencil = OctaveGrid::stencil_for(OctaveGrid::kMargin);
constexpr std::size_t kRowRoom = 32;  // kStencil, in whole panels

struct Transfer {
  // [power][k][j]: the coefficient of T_k in Lagrange's polynomial of point j over mantissa^power.
  alignas(Panel) double of[3][kMoments][kRowRoom] = {};

  Transfer() {
    const auto& basis = Chebyshev<kMoments>::get();
    std::vector<double> weights[kMoments];
    for (int i = 0; i < kMoments; ++i)
      weights[i] = OctaveGrid::weights_at((3 + basis.node[i]) / 2, OctaveGrid::kMargin);
    for (int j = 0; j < kStencil; ++j) {
      double values[kMoments], series[kMoments];
      for (int i = 0; i < kMoments; ++i) values[i] = weights[i][j];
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

OctaveGrid::OctaveGrid(const int* exponents, std::size_t count, int margin)
    : octaves_(count), margin_(margin) {
  const int stencil = stencil_for(margin);
  for (std::size_t i = 0; i < count; ++i) {
    const int shift = i ? (exponents[i] - exponents[i - 1]) * kSteps : 0;
    // Across a short gap, the points between cost less than the start of another run.
    if (i == 0 || shift > 2 * stencil) {
      runs_.push_back({exponents[i], static_cast<std::size_t>(stencil)});
      size_ += stencil;
    } else {
      runs_.back().size += shift;
      size_ += shift;
    }
    octaves_[i] = {exponents[i], size_ - stencil};
  }
}

Grid OctaveGrid::points_of(const Stretch& run, int unit, double shift) const {
  return {((run.exponent - unit) * kSteps - margin_) * kStep - shift, kStep, run.size};
}

void OctaveGrid::evaluate(GeneratorDerivatives& generator, int unit, double shift,
                          JetRows& out) const {
  std::size_t at = 0;
  for (const Stretch& run : runs_) {
    generator.evaluate(points_of(run, unit, shift), out, at);
    at += run.size;
  }
}

void OctaveGrid::evaluate_density(GeneratorDerivatives& generator, const Form& form, double scale,
                                  double log_sigma, JetRows& out) const {
  const int unit = std::ilogb(scale) / (form.is_intensity() ? 2 : 1);
  const double rest = std::scalbn(scale, form.is_intensity() ? -2 * unit : -unit);
  const double shift = kLog2 + log_sigma + form.power * std::log(rest);
  evaluate(generator, unit, shift, out);
  const double log_unit = log_sigma / form.power + std::log(scale);
  if (form.slope == 0) {
    kernels<LatticeKernels>().add_line(out.row(0), form.offset(0, log_unit), 0, size_);
    return;
  }
  const std::vector<double> u = log_squares(unit);
  for (std::size_t j = 0; j < size_; ++j) out.row(0)[j] += form.offset(u[j] - shift, log_unit);
  for (std::size_t j = 0; out.rows() > 1 && j < size_; ++j) out.row(first_in(kU))[j] += form.slope;
}

std::vector<double> OctaveGrid::distances(int unit) const {
  std::vector<double> x = log_squares(unit);
  kernels<ElementaryKernels>().exp(x.data(), 0.5, 0, x.size(), x.data());
  return x;
}

std::vector<double> OctaveGrid::log_squares(int unit) const {
  std::vector<double> u(size_);
  double* next = u.data();
  for (const Stretch& run : runs_) {
    const Grid points = points_of(run, unit, 0);
    for (std::size_t j = 0; j < run.size; ++j) *next++ = points.at(j);
  }
  return u;
}

void OctaveGrid::add_weights(std::size_t octave, const double* moments, int power, double factor,
                             double* weights) const {
  alignas(Panel) double row[kRowRoom];
  kernels<TableKernels>().combine(Transfer::get().of[power][0], moments, kMoments, kRowRoom, row);
  for (int j = 0; j < kStencil; ++j) weights[stencil(octave) + j] += factor * row[j];
}

std::vector<double> OctaveGrid::weights_at(double mantissa, int margin) {
  std::vector<double> nodes;
  for (int j = 0; j < stencil_for(margin); ++j) nodes.push_back(j - margin);
  return lagrange_weights(nodes, kSteps * std::log2(mantissa));
}

}  // namespace nonstat::core
