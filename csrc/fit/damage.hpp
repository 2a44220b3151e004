// Whether a sample was clipped, cut or rounded in a way that its fit was not told of.
// See "The check of a fit" in docs/methods.md.
#pragma once

#include <array>

#include "fit/search.hpp"

namespace nonstat::core {

struct Damage {
  // For the lower and the upper end. The last two are 0 where they show nothing.
  struct End {
    double value = 0;    // the extreme one
    double piled = 0;    // how many values equal it; NaN if many do, and a few lie beyond
    double missing = 0;  // how many the fitted law expects beyond it
  };
  std::array<End, 2> ends{};
  bool coarse = false;    // the values take so few levels that it can move the fit
  double step = 0;        // of which they are multiples then, if there is one
  double only_cells = 0;  // the number of occupied cells, if all values lie in cells
  double seen = 1;        // the fitted probability of the window
};

// The blocks' marks against the fitted law.
Damage find_damage(const Blocks& blocks, const FitOptions& options, const Estimate& estimate);

}  // namespace nonstat::core
