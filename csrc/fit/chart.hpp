// What is asked of a fit, and the coordinates in which it is searched.
#pragma once

#include <array>
#include <bitset>
#include <memory>
#include <optional>
#include <vector>

#include "runtime/numbers.hpp"
#include "summary/recording.hpp"

namespace nonstat::core {

enum Coordinate { kN, kEpoch, kEnsemble, kScale };
inline constexpr int kCoordinates = 4;
using CoordinateSet = std::bitset<kCoordinates>;

// Either parameters (N, df_epoch, df_ensemble, scale) as fits report them, or their coordinates.
// The reported scale goes with the m and M of conventional_parameters().
using Point = std::array<double, kCoordinates>;

struct MixedRows;

struct FitOptions {
  // NaN where free. A family is the df that it fixes at infinity.
  Point fixed{kNaN, kNaN, kNaN, kNaN};
  std::vector<double> eigenvalues;
  double dim = 1;
  std::optional<double> resolution;  // by default it is judged from the smallest values
  // The values were divided by their own standard deviation, whose noise then reaches the shape.
  bool standardised = false;
  // A fixed scale may be that of Student's t, for a df <= 2. Otherwise it is a standard deviation.
  bool any_tail = false;
  // The values are scale * q, and were summarised by their roots. Otherwise they are distances.
  bool intensities = false;
  Recording recording{};
  // Where dim is fitted, N is held at this, and dim takes the place of N in every Point.
  std::optional<double> held_N{};
  std::shared_ptr<const MixedRows> rows{};  // if given, the likelihood is theirs

  CoordinateSet free() const;
  // Both throw std::invalid_argument. The first makes the values intensities of unknown dim. The
  // second also drops the limits that cannot act.
  void fit_dim();
  void check();
};

// Which df a coordinate reaches, and with which numerator m.
enum class DfRange {
  kAny,    // every df, with Student's m = df
  kLight,  // df > 2, with the paper's m = df - 2, under which the scale is the standard deviation
  kHeavy,  // df <= 2, with m = df
};

// The coordinates (1/N, 1/m, 1/M, log(scale / 2^unit)), in which infinity is an ordinary point. The
// scale in them is that of the distances, so for intensities it is the root of the reported one.
class Chart {
 public:
  Chart(const FitOptions& options, int unit, DfRange epoch, DfRange ensemble);
  // With the tails that suit these parameters: kAny while the scale is free.
  static Chart around(const FitOptions& options, int unit, const Point& parameters);

  // df - m
  double offset(int shape) const { return offsets_[shape]; }
  // Both df are free, and the likelihood is symmetric in them.
  bool exchangeable() const { return exchangeable_; }

  // The reported scale is that of the distances to this power.
  int power() const { return power_; }

  double value_of(int index, double coordinate) const;
  double coordinate_of(int index, double value) const;
  Point coordinates(const Point& parameters) const;
  Point parameters(const Point& coordinates) const;

  Point lower, upper;

 private:
  double scale_shift(const Point& parameters) const;

  Point fixed_;
  double offsets_[kScale], infinite_N_below_;
  int power_, unit_;  // the second is that of the reported scale
  bool exchangeable_;
};

}  // namespace nonstat::core
