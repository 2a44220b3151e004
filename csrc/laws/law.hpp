// A mixture in a given dimension, and its five functions, each made on first use.
#pragma once

#include "laws/characteristic.hpp"
#include "laws/generator.hpp"
#include "laws/logit.hpp"
#include "laws/quantile.hpp"
#include "laws/radial_density.hpp"

namespace nonstat::core {

class Law {
 public:
  // -1 <= dim <= kMaxDim, or std::invalid_argument.
  Law(Mixture mixture, double dim) : mixture_(std::move(mixture), dim) {}

  double dim() const { return 2 * mixture_.d; }
  const MixtureInDim& mixture() const { return mixture_; }

  const Generator& generator() const;
  const Characteristic& characteristic() const;
  // The law of q needs dim > 0.
  const RadialDensity& radial_density() const;
  const Logit& logit() const;
  const Quantile& quantile() const;
  // The same mixture in dim - 2, for dim >= 1.
  const Law& two_below() const;

 private:
  MixtureInDim mixture_;
  Lazy<Generator> generator_;
  Lazy<Characteristic> characteristic_;
  Lazy<RadialDensity> radial_density_;
  Lazy<Logit> logit_;
  Lazy<Quantile> quantile_;
  Lazy<Law> two_below_;
};

}  // namespace nonstat::core
