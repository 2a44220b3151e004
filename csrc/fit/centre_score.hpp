// The equation that a fitted centre solves, and the error of its root.
//
// For N < 2 the log density has a cusp or a pole at the centre, so every value is a local maximum
// of the likelihood in loc. The score is therefore guarded: among the sqrt(n) values nearest the
// centre it is replaced by a straight line, as in Huber's estimator.
//
// By symmetry the centre of a plain sample is independent of the other parameters. Limits and cells
// break that symmetry, so there each allows for the others.
#pragma once

#include <utility>
#include <vector>

#include "fit/objective.hpp"

namespace nonstat::core {

// The score as a function of the other parameters, in units of 1 / guard(). Each method describes
// the latest call of an objective of the same sample, which must have had derivatives.
class CentreSlope {
 public:
  // The sample's blocks must have odd moments, and must outlive it.
  explicit CentreSlope(const Sample& sample);

  double guard() const { return std::ldexp(1.0, unit_); }  // within which the score is straight

  // With its gradient in the objective's coordinates.
  Jet total(Objective& objective) const;
  std::vector<double> by_block(Objective& objective) const;
  // Of one value in each cell, for a sample that has only those of its blocks.
  std::vector<double> by_cell(Objective& objective) const;
  struct Steepness {
    double used;      // minus the score's derivative in the centre
    double expected;  // the same if the model is true
  };
  Steepness steepness(Objective& objective, double N) const;

 private:
  std::vector<double> weights_of(const Blocks& blocks, std::size_t block) const;
  std::vector<Jet> slopes(Objective& objective) const;

  const Sample& sample_;
  std::size_t outside_;  // the first octave beyond the guard
  int unit_;
  double cell_unit_;             // that of the sample's cells in this one
  std::vector<double> weights_;  // of the whole sample
};

class CentreScore {
 public:
  CentreScore(const Sample& sample, const FitOptions& options, const Point& parameters);

  // Newton's step towards the root.
  double step() const { return step_ * guard_; }
  // The error if the values were independent and the model true.
  double naive_error() const { return naive_ * guard_; }

  // These allow for dependence, and for a centre that was kept short of the root.
  double standard_error();
  // The ends, as distances from the centre.
  std::pair<double, double> interval(double level);

 private:
  std::vector<double> influences();  // of each block on the root

  Objective objective_;
  const CentreSlope slope_;
  double guard_;
  double steepness_ = 0, step_ = 0, naive_ = kInf;  // in units of the guard
  Point response_{};  // what a gradient in the other parameters adds to the score
};

}  // namespace nonstat::core
