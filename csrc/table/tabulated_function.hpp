#pragma once

#include "table/octave_table.hpp"

namespace nonstat::core {

// A function of q > 0: a curve over t = log q - shift, and tables of it that are made on first use.
class TabulatedFunction {
 public:
  TabulatedFunction(std::function<double(double)> exact, Tolerance tolerance, double feature,
                    double shift, Curve::Sampler sampler = nullptr,
                    OctaveTable::Shortcut shortcut = nullptr)
      : curve_(std::move(exact), tolerance, feature, std::move(sampler)),
        shortcut_(std::move(shortcut)),
        feature_(feature),
        shift_(shift) {}

  const Curve& curve() const { return curve_; }
  double shift() const { return shift_; }

  // The table over z = q^(1 / power), for a power of 1, 2 or -1.
  const OctaveTable& table(int power) const {
    return tables_[std::max(power, 0)].get([&] {
      return std::make_unique<OctaveTable>(curve_, shortcut_, power, shift_,
                                           OctaveTable::bits_for(feature_ / std::abs(power)));
    });
  }

 private:
  Curve curve_;
  OctaveTable::Shortcut shortcut_;
  double feature_, shift_;
  Lazy<OctaveTable> tables_[3];
};

}  // namespace nonstat::core
