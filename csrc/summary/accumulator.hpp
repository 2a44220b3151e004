// Adds values to the moments of one block.
#pragma once

#include <memory>

#include "summary/blocks.hpp"
#include "summary/moments.simd.hpp"

namespace nonstat::core {

// It is large, so it is kept as a Scratch. Only the pages of occupied octaves are touched.
class Accumulator {
 public:
  Accumulator();

  void start(Digest digest);
  // The weights may be null.
  void add(const double* x, const double* weights, std::size_t n, double loc);
  // Subnormal distances count as central.
  Blocks take();
  bool has_subnormals() const;

 private:
  struct Free {
    void operator()(void* memory) const;
  };

  void clear(int row);
  double take_count(int row);
  void take_octaves(int first, int last, Blocks& block);

  std::unique_ptr<void, Free> memory_;
  OctaveSums* sums_;  // zero between uses
  Range range_{};
  Digest digest_{};
  bool dirty_ = false;
};

}  // namespace nonstat::core
