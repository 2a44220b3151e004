// Densities and probabilities of a few thousand points under a law that is met only once. They are
// taken on a grid over just the points' octaves, which costs a fraction of a table.
#pragma once

#include "laws/call.hpp"
#include "laws/function.hpp"
#include "table/cells.simd.hpp"

namespace nonstat::core {

// Each is for one group of a call, whose runs are no longer than a Run. It returns false, having
// written nothing, unless it can serve all the points.
bool density_on_grid(const Call& call, const Broadcast& walk, std::size_t group,
                     const PointParameters& given, bool log);
// Without memory.
bool probability_on_grid(const Call& call, const Broadcast& walk, std::size_t group,
                         const PointParameters& given, Function function);

// A first pass over those points.
struct GroupOfPoints {
  GroupOfPoints(const Call& call, const Broadcast& walk, std::size_t group,
                const PointParameters& given);

  std::optional<double> fixed;  // their loc, unless that or the scale varies
  double scale;                 // 1 if either does
  unsigned slots;               // the operands that a run needs
  Spread spread;
  bool suit_a_grid = false;
};

}  // namespace nonstat::core
