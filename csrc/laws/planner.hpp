// The one place that groups the points of a call by their law, and picks the route for them.
//
// A law with many points gets tables, or for densities and probabilities a grid over just those
// points. With few, each point gets its own lattice. An entry of an array outside its domain
// gives NaN there; the first such cause is returned.
#pragma once

#include <cstdint>
#include <string>

#include "laws/call.hpp"
#include "laws/variable.hpp"

namespace nonstat::core {

// With a frozen law, the call has no shapes, and the route is always that law's tables. A loc and a
// scale then replace the law's own, and may both be absent.
std::string evaluate(Function function, Call& call, const Variable* frozen = nullptr);

// The same for adjacent doubles under a frozen law, and for one point under any.
void evaluate(Function function, const Variable& frozen, const double* x, std::size_t n,
              double* out);
double evaluate(Function function, double x, const PointParameters& parameters);

// These two need no x.
std::string evaluate_statistic(Statistic which, int order, Call& call,
                               const Variable* frozen = nullptr);
// The result must be contiguous doubles, stored by rows.
std::string draw(std::uint64_t seed, Call& call);

}  // namespace nonstat::core
