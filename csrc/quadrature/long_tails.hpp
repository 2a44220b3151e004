// The integral of exp(f) for an f with one mode, whose straight tails may be very long.
//
// This is the slow, careful twin of integrate_softplus_terms: it works in extended precision on f
// itself, so it survives terms that nearly cancel, and it takes the tails in closed form.
#pragma once

#include <functional>

#include "precision/extended.hpp"

namespace nonstat::core {

struct LongTails {
  double low, high;  // outside this span f is straight, to rounding
  Long left,
      right;  // its slopes there: left > 0 > right, and infinite for an exponential term
};

// log of the integral over the real line. Apart from its peak, f must have no feature much
// narrower than 1. Throws AccuracyError if the quadrature fails.
Long integrate_long_tails(const std::function<Long(Long)>& f,
                          const std::function<bool(Long)>& rises, const LongTails& tails);

}  // namespace nonstat::core
