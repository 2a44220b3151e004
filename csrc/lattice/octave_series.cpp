#include "lattice/octave_series.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "simd/elementary.simd.hpp"
#include "table/chebyshev.hpp"
#include "table/lookup.simd.hpp"

namespace nonstat::core {
namespace {

constexpr int kPaddedStencil = 32;  // the widest stencil, in whole panels

// The polynomials of an octave that a 1 at each point of its stencil gives.
template <int kBits, int kTerms, int kMargin = OctaveGrid::kMargin>
struct Matrix {
  static constexpr int kStencil = OctaveGrid::stencil_for(kMargin), kCellTerms = kTerms,
                       kWidth = kTerms << kBits;
  alignas(Panel) double rows[kStencil][kWidth], columns[kWidth][kPaddedStencil] = {};

  Matrix() {
    const auto& basis = Chebyshev<kTerms>::get();
    for (int cell = 0; cell < 1 << kBits; ++cell) {
      std::vector<double> weights[kTerms];
      for (int i = 0; i < kTerms; ++i)
        weights[i] =
            OctaveGrid::weights_at(1 + (cell + (1 + basis.node[i]) / 2) / (1 << kBits), kMargin);
      for (int j = 0; j < kStencil; ++j) {
        double values[kTerms];
        for (int i = 0; i < kTerms; ++i) values[i] = weights[i][j];
        basis.to_powers(values, rows[j] + cell * kTerms);
        for (int k = cell * kTerms; k < (cell + 1) * kTerms; ++k) columns[k][j] = rows[j][k];
      }
    }
  }

  static const Matrix& get() {
    static const Matrix matrix;
    return matrix;
  }
};
using ShortCells = Matrix<kShortCellBits, kPanelTerms>;
using LongCells = Matrix<kLongCellBits, 2 * kPanelTerms>;
using WithWideMargin = Matrix<kLongCellBits, 2 * kPanelTerms, OctaveGrid::kWideMargin>;

constexpr std::array<double, kPaddedStencil> highest_difference(int size, double factor) {
  std::array<double, kPaddedStencil> weights{factor};
  for (int j = 1; j < size; ++j) weights[j] = -weights[j - 1] * (size - j) / j;
  return weights;
}

Cells cells_of(const OctaveGrid& grid, int bits) {
  constexpr int kBias = 1023;  // of the exponent of a double
  const std::uint64_t first = grid.exponent(0) + kBias,
                      end = grid.exponent(grid.octaves() - 1) + kBias + 1;
  return {first << bits, (end - first) << bits, 0};
}

}  // namespace

OctaveGrid grid_over(const Spread& spread, int margin) {
  int exponents[kOctaves];
  std::size_t count = 0;
  for (int exponent = std::ilogb(spread.least), last = std::ilogb(spread.most); exponent <= last;
       ++exponent) {
    if (spread.octaves >> (exponent & 63) & 1) exponents[count++] = exponent;
  }
  return {exponents, count, margin};
}

CoarseOctaves::CoarseOctaves(const OctaveGrid& grid, const double* f, double tolerance) {
  // The last point of a stencil adds its highest difference, times about 1.5e-8, to the
  // polynomial; with the wide margin, times 1.8e-10.
  static constexpr auto kUsual = highest_difference(LongCells::kStencil, 1.5e-8);
  static constexpr auto kWide = highest_difference(WithWideMargin::kStencil, 1.8e-10);
  const int size = OctaveGrid::stencil_for(grid.margin());
  const double* const weights = size == LongCells::kStencil ? kUsual.data() : kWide.data();
  for (std::size_t octave = 0; octave < grid.octaves(); ++octave) {
    const double* const stencil = f + grid.stencil(octave);
    const double error = kernels<ElementaryKernels>().dot(weights, stencil, size);
    if (std::abs(error) / std::max(1.0, std::abs(stencil[size / 2])) <= tolerance) continue;
    for (const int near : {-1, 0, 1})
      bits_ |= std::uint64_t{1} << ((grid.exponent(octave) + near) & 63);
  }
}

std::size_t CoarseOctaves::gather(const double* x, double loc, std::size_t n, std::uint16_t* places,
                                  double* distances) const {
  std::size_t count = 0;
  for (std::size_t i = 0; bits_ && i < n; ++i) {
    places[count] = static_cast<std::uint16_t>(i);
    distances[count] = std::abs(x[i] - loc);
    if (hold(distances[count])) ++count;
  }
  return count;
}

// The middle value is set aside, so that a large constant adds no rounding.
OctaveSeries::OctaveSeries(const OctaveGrid& grid, const double* f, bool long_cells)
    : long_cells_(long_cells), cells_(cells_of(grid, long_cells ? kLongCellBits : kShortCellBits)) {
  const std::size_t per_cell = long_cells ? 2 : 1,
                    width = long_cells ? LongCells::kWidth : ShortCells::kWidth;
  const int size = OctaveGrid::stencil_for(grid.margin());
  const double* const rows = size == WithWideMargin::kStencil ? WithWideMargin::get().rows[0]
                             : long_cells                     ? LongCells::get().rows[0]
                                                              : ShortCells::get().rows[0];
  panels_.resize((cells_.count + 1) * per_cell);
  for (std::size_t octave = 0; octave < grid.octaves(); ++octave) {
    const double* const stencil = f + grid.stencil(octave);
    double factors[kPaddedStencil];
    for (int j = 0; j < size; ++j) factors[j] = stencil[j] - stencil[size / 2];
    Panel* const panels =
        &panels_[(grid.exponent(octave) - grid.exponent(0)) * (width / kPanelTerms)];
    kernels<TableKernels>().combine(rows, factors, size, width, reinterpret_cast<double*>(panels));
    for (std::size_t i = 0; i < width / kPanelTerms; i += per_cell)
      panels[i].coefficient[0] += stencil[size / 2];
  }
}

void OctaveSeries::operator()(const double* x, double loc, std::size_t n, double* out) const {
  const CellKernels& loops = kernels<CellKernels>();
  (long_cells_ ? loops.long_values : loops.short_values)({cells_.first, cells_.count, loc},
                                                         panels_.data(), x, n, out);
}

Refinement::Refinement(const OctaveGrid& grid, const CoarseOctaves& coarse,
                       GeneratorDerivatives& generator, const Form& form, double scale,
                       double log_sigma, int rows)
    : rows_(rows) {
  constexpr int kPower = 4, kWidest = 16;
  int count = 0;  // of the octaves from the lowest to the highest
  for (std::size_t octave = grid.octaves(); octave-- > 0;) {
    const int exponent = grid.exponent(octave), span = count ? count + lowest_ - exponent : 1;
    if (span > kWidest || !coarse.hold(std::ldexp(1.0, exponent))) continue;
    lowest_ = exponent;
    count = span;
  }
  int exponents[kPower * kWidest];
  std::iota(std::begin(exponents), std::end(exponents), 0);
  const OctaveGrid fine(exponents, std::size_t{kPower} * count, OctaveGrid::kWideMargin);
  const double step = OctaveGrid::kStep / kPower, log_scale = std::log(scale);
  const double edge = (2 * lowest_ - 1) * kLog2 - form.power * log_scale - log_sigma;
  const Grid u{edge - fine.margin() * step, step, fine.size()};
  JetRows jets(u.size, rows);
  generator.evaluate(u, jets, 0);
  for (std::size_t j = 0; j < u.size; ++j) {
    jets.row(0)[j] += form.offset(u.at(j), log_sigma / form.power + log_scale);
    if (rows > 1) jets.row(first_in(kU))[j] += form.slope;
  }
  constexpr double kTolerance = 1e-12;  // a tenth of what a density with memory may err by
  still_coarse_ = {fine, jets.row(0), kTolerance};
  for (int row = 0; row < rows; ++row) series_[row] = {fine, jets.row(row), true};
}

void Refinement::write(double* distances, std::size_t n, double* const* jets) const {
  const double unit = std::ldexp(1.0, -lowest_);
  for (std::size_t i = 0; i < n; ++i) {
    const double square = (distances[i] * unit) * (distances[i] * unit);
    distances[i] = square * square;
  }
  for (int row = 0; row < rows_; ++row) series_[row](distances, 0, n, jets[row]);
  for (std::size_t i = 0; i < n; ++i) {
    if (distances[i] < 1 || still_coarse_.hold(distances[i])) jets[0][i] = kNaN;
  }
}

Tally::Tally(const OctaveGrid& grid, bool long_cells)
    : grid_(grid),
      long_cells_(long_cells),
      cells_(cells_of(grid, long_cells ? kLongCellBits : kShortCellBits)),
      sums_((long_cells ? 4 : 2) * (cells_.count + 1)) {}

void Tally::add(const double* x, double loc, const double* weights, std::size_t n) {
  const CellKernels& loops = kernels<CellKernels>();
  (long_cells_ ? loops.long_tally : loops.short_tally)({cells_.first, cells_.count, loc}, x,
                                                       weights, n, sums_.data());
}

void Tally::add(const double* x, double loc, std::size_t n, const OctaveSeries& series,
                double* out) {
  kernels<CellKernels>().tally_and_values({cells_.first, cells_.count, loc}, series.panels_.data(),
                                          x, n, sums_.data(), out);
}

template <class Matrix>
double Tally::weights_by(const Matrix& matrix, double* plain, double* odd) const {
  constexpr std::ptrdiff_t kTerms = Matrix::kCellTerms, kWidth = Matrix::kWidth;
  double total = 0;
  for (std::size_t octave = 0; octave < grid_.octaves(); ++octave) {
    const double* sums = reinterpret_cast<const double*>(sums_.data()) +
                         2 * kWidth * (grid_.exponent(octave) - grid_.exponent(0));
    double both[2][kWidth];
    for (std::ptrdiff_t at = 0; at < kWidth; at += kTerms) {
      for (int k = 0; k < kTerms; ++k) {
        both[0][at + k] = sums[2 * at + k] + sums[2 * at + kTerms + k];
        both[1][at + k] = sums[2 * at + k] - sums[2 * at + kTerms + k];
      }
      total += both[0][at];
    }
    for (int side = 0; side < (odd ? 2 : 1); ++side) {
      alignas(Panel) double row[kPaddedStencil];
      kernels<TableKernels>().combine(matrix.columns[0], both[side], kWidth, kPaddedStencil, row);
      double* const out = (side ? odd : plain) + grid_.stencil(octave);
      for (int j = 0; j < Matrix::kStencil; ++j) out[j] += row[j];
    }
  }
  return total;
}

double Tally::weights(double* plain, double* odd) const {
  return long_cells_ ? weights_by(LongCells::get(), plain, odd)
                     : weights_by(ShortCells::get(), plain, odd);
}

}  // namespace nonstat::core
