// The whitened distances of rows with gaps, whose dimensions differ.
#pragma once

#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

#include "fit/sample.hpp"

namespace nonstat::core {

// The rows of each dimension are a sample of their own. A fit takes them through its options. Its
// own sample is then `pooled`, which gives the search its starts and the errors their blocks.
struct MixedRows {
  // The edges are those of the blocks, and the weights may be empty. The options give the spectrum,
  // and the dimension and the resolution of a whole row. A distance of 0 is censored.
  MixedRows(const std::vector<double>& radii, const std::vector<double>& dims,
            const std::vector<double>& weights, const std::vector<std::size_t>& edges,
            const FitOptions& whole);
  MixedRows(const MixedRows&) = delete;
  MixedRows& operator=(const MixedRows&) = delete;
  ~MixedRows() = default;

  struct Stratum {
    FitOptions options;
    Blocks blocks;
    std::optional<Sample> sample;
  };
  std::deque<Stratum> strata;
  Blocks pooled;  // each distance stretched to the dimension of a whole row
};

}  // namespace nonstat::core
