// A normal box made ready for sampling: its variables ordered and separated after Genz (1992), and
// their means shifted by the minimax tilting of Botev (2017).
#pragma once

#include <vector>

#include "boxes/separation.simd.hpp"

namespace nonstat::core {

// Limits of a variable that is sqrt(S) times a standard normal one. The upper one is infinite only
// if the lower one is. The width is kept apart, as centring may have rounded their difference.
struct Limits {
  double lower, upper, width;
};

// log of the probability of the least likely of these at S = e^y, which bounds that of the box.
double log_least_mass(const std::vector<Limits>& limits, double y);

struct Tilt {
  double log_bound;           // on the weight of any draw, and so on the probability
  std::vector<double> means;  // of the separated variables, before truncation
};

class Separation {
 public:
  // The correlation matrix is stored by rows. The first `fixed` variables keep their place. Of the
  // others, the one least likely to meet its limits at S = e^y always comes next. Throws
  // std::invalid_argument if the matrix is not positive definite.
  Separation(const std::vector<double>& correlation, const std::vector<Limits>& limits,
             std::size_t fixed, double y);

  std::size_t size() const { return size_; }
  SeparatedBox box() const;
  // The means that make the largest weight at S = e^y least. `near` may hold those of another y.
  Tilt tilt(double y, const Tilt* near) const;

 private:
  struct Trial;
  Trial sweep(const std::vector<Limits>& limits, const std::vector<double>& values,
              bool are_means) const;
  std::vector<double> newton_step(const Trial& at, double& gain) const;

  std::size_t size_;
  std::vector<double> factor_, lower_, upper_, width_;  // as in SeparatedBox
  std::vector<double> precision_;  // the lower triangle of the inverse of factor factor'
};

// Cholesky's factor in place of the lower triangle, by rows. False unless positive definite.
bool factorise(std::vector<double>& matrix, std::size_t n);

}  // namespace nonstat::core
