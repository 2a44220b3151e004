// Sums of the powers of values, with the powers of one value in the lanes. Each value is added to a
// row of its own choosing: nothing is sorted, and sums keep their order.
#pragma once

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

// For the powers from 0 to kCount - 1, where kCount is 8 or 16.
template <int kCount>
class PowerStrip {
 public:
  struct Powers {
    Vec of[kCount / kLanes];
  };

  // A vector of values from place i on, and what tells their rows.
  NONSTAT_INLINE void set(std::size_t i, Vec value, Bits row) {
    row.store_aligned(rows_ + i);
    for (double* squares : squares_) value.store_aligned(squares + i), value *= value;
  }
  NONSTAT_INLINE double value(std::size_t i) const { return squares_[0][i]; }

  // Calls one(i, lane, row) for each value, and after(i) for each vector of them. Where a processor
  // may not let a load pass a store of unknown address, as under many hypervisors, reading each row
  // after the previous store would serialise them.
  template <class One, class After>
  NONSTAT_INLINE void each(std::size_t size, One one, After after) const {
    constexpr std::size_t kAhead = 8;
    std::size_t i = 0;
    for (; i + kAhead <= size; i += kAhead) {
      std::uint64_t rows[kAhead];
      NONSTAT_UNROLL(8)
      for (std::size_t j = 0; j < kAhead; ++j) rows[j] = rows_[i + j];
      NONSTAT_UNROLL(8)
      for (std::size_t j = 0; j < kAhead; ++j) {
        one(i + j, j % kLanes, rows[j]);
        if (j % kLanes == kLanes - 1) after(i + j - j % kLanes);
      }
    }
    for (; i < size; i += kLanes) {
      NONSTAT_UNROLL(8)
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        if (i + lane < size) one(i + lane, lane, rows_[i + lane]);
      }
      after(i);
    }
  }

  // Each bit of an exponent brings one factor: the low bits within a vector, the others between
  // them.
  NONSTAT_INLINE Powers add(std::size_t i, double weight, double* row) const {
    Powers powers{{Vec(weight)}};
    NONSTAT_UNROLL(4)
    for (int bit = 0; bit < kBits; ++bit) {
      const std::size_t power = 1 << bit, made = power / kLanes;
      const Vec factor(squares_[bit][i]);
      const Mask has_bit =
          from_bits((bits_of(lane_numbers() + 0x1p52) & Bits(power)) << (61 - bit)) > Vec(0);
      if (!made) powers.of[0] = xsimd::select(has_bit, powers.of[0] * factor, powers.of[0]);
      NONSTAT_UNROLL(4)
      for (std::size_t w = 0; w < made; ++w) powers.of[made + w] = powers.of[w] * factor;
    }
    NONSTAT_UNROLL(8)
    for (std::size_t w = 0; w < kCount / kLanes; ++w)
      (Vec::load_aligned(row + w * kLanes) + powers.of[w]).store_aligned(row + w * kLanes);
    return powers;
  }

 private:
  static constexpr int kBits = kCount == 8 ? 3 : 4;

  alignas(64) double squares_[kBits][kStrip];  // the value, its square, the square of that, ...
  alignas(64) std::uint64_t rows_[kStrip];
};

}  // namespace
}  // namespace nonstat::core
