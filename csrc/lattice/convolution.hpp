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

  struct Extent {
    std::size_t points, nodes, phases, skip;
    // The kernel matters only between these, in steps of the points from where phase 0 starts.
    double kernel_from, kernel_to;
  };

  // Each factor gets rows for its derivatives up to that order in its variables, which are given as
  // bits. If u is among those of the weights, it stands for their slope: integration by parts then
  // moves a second derivative in u from the kernel to them.
  Convolution(const Extent& extent, int order, unsigned weight_variables,
              unsigned kernel_variables);

  // The part of a phase's row that `kernel` holds.
  std::size_t kernel_begin() const { return begin_; }
  std::size_t kernel_size() const { return end_ - begin_; }
  // Adds the terms of one phase, for which `kernel` must have been filled.
  void add(std::size_t phase);
  // Writes the jets of log(sum) + constant + slope * point, with eta and kappa swapped or not.
  // False if a sum has left its range.
  bool finish(const Jet& constant, double slope, bool swapped, const FactorRows& out,
              std::size_t at) const;

  FactorRows weights{}, kernel{};

 private:
  std::size_t taps(std::size_t phase) const {
    return (extent_.nodes - phase - 1) / extent_.phases + 1;
  }

  struct Buffer : std::vector<double> {};
  Scratch<Buffer> buffer_;
  Extent extent_;
  std::size_t begin_, end_;
  int rows_;
  FactorRows sums_{};
};

}  // namespace nonstat::core
