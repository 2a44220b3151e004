// The few values of a sample that show whether it was clipped, cut or rounded.
#pragma once

#include <cstddef>
#include <vector>

#include "runtime/numbers.hpp"

namespace nonstat::core {

struct Marks {
  // So many of the most extreme runs are always kept.
  static constexpr std::size_t kExtremeRuns = 64;

  // So many equal extremes may be a pile; two are common after any resampling.
  static constexpr double kFewestPiled = 3;

  // The length of the runs into which a sample of this size is cut; a power of 2.
  static std::size_t run_for(std::size_t size);

  // For a whole sample.
  void reserve();
  // Takes more values, without those of weight 0. The weights may be null.
  void add(const double* x, const double* weights, std::size_t n, std::size_t run);
  void add(const Marks& other);

  // One end of the sample. At the lower end the signs of the values are changed.
  struct End {
    // The greatest value of each run, in no order. A cluster of wild values, such as a crash, then
    // counts about once.
    std::vector<double> peaks;
    double extreme = 0;  // the greatest of them
    double count = 0;    // how often the sample has that value; add() leaves it to the caller
    // The same for the next value inwards. They are known only if the extreme is repeated.
    double next = -kInf, next_count = 0;
  };
  End ends[2];                // the lower and the upper
  std::vector<double> picks;  // a value from each run

 private:
  void thin_out();
};

}  // namespace nonstat::core
