// A sample's mean log generator, interpolated on a grid of shapes that all fits share.
//
// Each node of the grid keeps the generator's jets at evenly spaced u, so a sample's jet there is
// one weighted sum, and another scale only shifts the weights. A node is made when it is first
// needed. It depends on nothing but its key, so no result depends on what the cache held before.
// docs/methods.md derives the interpolation, under "Many fits".
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "fit/sample.hpp"
#include "fit/shape_grid.simd.hpp"
#include "host/scratch.hpp"

namespace nonstat::core {

class ShapeGrid {
 public:
  using Shapes = std::array<double, kScale>;  // nu, eta and kappa

  // Not for many dimensions, nor for many or narrow cells.
  static bool serves(const Sample& sample);

  // The sample and the generator must outlive it. It sets the generator to shapes of its own.
  ShapeGrid(const Sample& sample, const FitOptions& options, GeneratorDerivatives& generator);
  ShapeGrid(const ShapeGrid&) = delete;
  ShapeGrid& operator=(const ShapeGrid&) = delete;
  ~ShapeGrid();

  // The jet of the mean of l(u - shift) over the exact values, and of the cells' log probabilities.
  // There is none if the sample reaches beyond the tabulated u, or a node could not be computed.
  std::optional<Jet> mean(Shapes shapes, double shift);

 private:
  struct Cache;

  // A cell's probability is a constant plus a sum over some tails of the law.
  struct Tail {
    double u, factor;
    int piece, first;  // where its stencil lies
    std::array<double, kTaps> taps;
  };
  struct CellSum {
    double weight, constant;
    std::vector<Tail> tails;
  };

  void add_cell(const Cell& cell, double weight);
  bool shift_weights(double shift);
  Shapes node_at(const Shapes& knots) const;
  Jet mean_at(const Shapes& node);
  template <class Compute>
  std::vector<StoredJet> make_piece(const Shapes& node, int size, Compute compute);
  std::vector<Jet> tails_in(int piece);

  const Sample& sample_;
  GeneratorDerivatives& generator_;
  CoordinateSet axes_;  // the shapes that are not fixed at infinity
  std::uint64_t law_;   // a fingerprint of dim, the spectrum and the axes
  // Knot i lies at origin_ * (exp(i * log_ratio_) - 1).
  double origin_, log_ratio_;

  // Places in u count the tabulated steps. The sample's own grid has half that step.
  int lowest_, size_;                          // its lowest place, and how many its weights reach
  std::array<std::vector<double>, 2> phases_;  // the weights of its even and of its odd points
  // At the latest shift: the weights of the tabulated jets, and the places at which they begin.
  std::vector<double> weights_;
  int first_ = 0;

  // Tails are tabulated outwards on each side of this u, which is near the bulk of the law.
  double middle_, tail_step_;
  std::vector<CellSum> cells_;

  Scratch<Cache> cache_;
};

}  // namespace nonstat::core
