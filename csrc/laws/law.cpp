#include "laws/law.hpp"

namespace nonstat::core {

const Generator& Law::generator() const {
  return generator_.get([&] { return std::make_unique<Generator>(mixture_); });
}

const Characteristic& Law::characteristic() const {
  return characteristic_.get([&] { return std::make_unique<Characteristic>(mixture_); });
}

const RadialDensity& Law::radial_density() const {
  return radial_density_.get(
      [&] { return std::make_unique<RadialDensity>(mixture_, generator()); });
}

const Logit& Law::logit() const {
  return logit_.get([&] { return std::make_unique<Logit>(mixture_, radial_density()); });
}

const Quantile& Law::quantile() const {
  return quantile_.get([&] { return std::make_unique<Quantile>(mixture_, logit()); });
}

const Law& Law::two_below() const {
  return two_below_.get([&] { return std::make_unique<Law>(mixture_, dim() - 2); });
}

}  // namespace nonstat::core
