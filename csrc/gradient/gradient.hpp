// The log density times a weight, and its derivatives, at parameters that are new at each call: the
// one front end for the log-likelihood, C and the frameworks of automatic differentiation.
#pragma once

#include <string>

#include "gradient/terms.hpp"
#include "laws/function.hpp"

namespace nonstat::core {

// At a value equal to loc, the derivative in loc is 0 by symmetry, also at a kink. If the density
// has a pole there, the value is +inf and the other derivatives are NaN. The derivative in an
// infinite shape is 0. A value of weight 0 gives 0, whatever it and its parameters are. Intensities
// have no derivative in loc.
struct GradientCall : Call {
  GradientCall() { operands.reserve(kMostOperands), operands.pop_back(); }

  // Asks for an entry of each Term, times `factor`. A result that repeats along an axis gets the
  // sum along it added, and must hold doubles. No result overlaps another operand.
  void want(std::size_t entry, Operand result, double factor = 1) {
    wanted[operands.size() - slot::result] = {entry, factor};
    operands.push_back(std::move(result));
  }

  struct Wanted {
    std::size_t entry;
    double factor;
  } wanted[kMostOperands - slot::result];
  Function function =
      Function::logpdf;  // or, to first order and with no memory, logcdf, logsf or ppf
  // Whether a value that misses its tolerance gets NaN, as one outside the domain does, in place of
  // an AccuracyError. A weight may then be anything, too.
  bool lenient = false;
};

// Returns the cause of the first NaN that a parameter gave. No sum depends on the threads.
std::string differentiate(GradientCall& call);

}  // namespace nonstat::core
