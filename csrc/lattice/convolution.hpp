// The trapezoid rule for the convolution of some weights with a kernel, and for its derivatives, at
// evenly spaced points. See "Points on a grid" in docs/methods.md.
//
// The nodes run downwards, `phases` of them to a step of the points, or one to every `skip` steps.
// Those of one phase see the kernel on one row with the points' step.
#pragma once

#include <cstddef>
#include <vector>

#include "host/scratch.hpp"
#include "lattice/jet.hpp"

namespace nonstat::core {

class Convolution {
 public:
  // Points share their nodes while each sum stays above e^-200 and the factors below e^50. What
  // the rows drop, at e^-300, is then e^-50 of a sum.
  static constexpr double kLogRange = 200, kLogOvershoot = 50;
  // The most points that share their nodes. More would each pay for those of the others.
  static constexpr std::size_t kMaxPoints = 128;

  // Each factor gets rows for its derivatives up to that order in its variables, which are given as
  // bits. If u is among those of the weights, it stands for their slope: integration by parts then
  // moves a second derivative in u from the kernel to them.
  Convolution(std::size_t points, std::size_t nodes, std::size_t phases, std::size_t skip,
              int order, unsigned weight_variables, unsigned kernel_variables);

  std::size_t kernel_size(std::size_t phase) const { return (taps(phase) - 1) * skip_ + points_; }
  // Adds the terms of one phase, for which `kernel` must have been filled.
  void add(std::size_t phase);
  // Writes the jets of log(sum) + constant + slope * point, with eta and kappa swapped or not.
  // False if a sum has left its range.
  bool finish(const Jet& constant, double slope, bool swapped, const FactorRows& out,
              std::size_t at) const;

  FactorRows weights{}, kernel{};

 private:
  std::size_t taps(std::size_t phase) const { return (nodes_ - phase - 1) / phases_ + 1; }

  struct Buffer : std::vector<double> {};
  Scratch<Buffer> buffer_;
  std::size_t points_, nodes_, phases_, skip_;
  int rows_;
  FactorRows sums_{};
};

}  // namespace nonstat::core
