// The points of a group as distances from a centre: x less the group's own loc, or if loc or scale
// varies within the group, (x - loc) / scale less 0. Of intensities they are the roots of those.
#pragma once

#include "laws/call.hpp"
#include "laws/maps.simd.hpp"
#include "runtime/numbers.hpp"
#include "table/cells.simd.hpp"

namespace nonstat::core {

inline bool has_varying_place(const Broadcast& walk) {
  return !walk.constant_in_groups(slot::loc) || !walk.constant_in_groups(slot::scale);
}

// Those of one run. A point whose own scale is not a positive normal number has the distance 0.
class Distances {
 public:
  // With `fixed`, the run needs no loc and scale. `log_scale`, unless null, gets those that vary.
  Distances(const Run& run, std::optional<double> fixed, double* log_scale = nullptr)
      : size_(run.size),
        x(fixed && !run.intensities ? run[slot::x] : room_),
        loc(fixed.value_or(0)) {
    const double* const scale = run[slot::scale];
    if (!fixed && !kernels<MapKernels>().standardise(run[slot::x], run[slot::loc], scale, size_,
                                                     room_, log_scale)) {
      for (std::size_t i = 0; i < size_; ++i) room_[i] = scale[i] >= kLeastNormal ? room_[i] : 0;
    }
    if (run.intensities) kernels<MapKernels>().root(fixed ? run[slot::x] : room_, size_, room_);
  }
  Distances(const Distances&) = delete;

  void add_to(Spread& spread) const { kernels<CellKernels>().survey(x, loc, size_, spread); }

  // Calls f(i) wherever the distance is not a normal number.
  template <class F>
  void each_unusual(F f) const {
    std::uint16_t places[Run::kLongest];
    const std::size_t count = kernels<CellKernels>().unusual(x, loc, size_, places);
    for (std::size_t i = 0; i < count; ++i) f(places[i]);
  }

 private:
  std::size_t size_;
  double room_[Run::kLongest];

 public:
  const double* const x;
  const double loc;
};

}  // namespace nonstat::core
