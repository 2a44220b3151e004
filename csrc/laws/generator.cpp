#include "laws/generator.hpp"

#include "laws/lattice_samples.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

// Where the logarithm passes through 0 it is a difference of terms of size d, so its error cannot
// be relative. At kCurveTolerance this floor allows them about 20 roundings.
double error_floor(double d) { return std::max(1.0, d / 25); }

}  // namespace

Generator::Generator(const MixtureInDim& mixture)
    : TabulatedFunction([this](double t) { return exact(t); },
                        {mixture.tolerance, error_floor(mixture.d)}, mixture.feature,
                        kLog2 + mixture.log_sigma,
                        [this](const double* t, double* values) { sample(t, values); },
                        [this](int power, int exponent, double* values) {
                          return sample_octave(power, exponent, values);
                        }),
      mixture_(mixture),
      constant_(-mixture.d * (kLog2Pi + mixture.log_sigma)),
      stationary_([&mixture](double t) { return mixture.markovian.log_generator(t); },
                  {kCurveTolerance, error_floor(mixture.d)}, mixture.stationary_feature(),
                  [&mixture](const double* t, double* values) {
                    sample_log_generator(mixture, t, values);
                  }),
      lattice_(generator_lattice(mixture)) {}

const Stencil* Generator::sample_octave(int power, int exponent, double* values) const {
  const Stencil* const stencil = lattice_.sample(power, exponent, values);
  for (std::size_t i = 0; stencil && i < stencil->nodes().size(); ++i) values[i] += constant_;
  return stencil;
}

void Generator::sample(const double* t, double* values) const {
  if (!mixture_.memory) sample_log_generator(mixture_, t, values);
  for (std::size_t i = 0; i < Curve::kSamples; ++i)
    values[i] = constant_ + (mixture_.memory ? lattice_(t[i] + shift()) : values[i]);
}

double Generator::exact(double t) const {
  const double d = mixture_.d;
  const Markovian& markovian = mixture_.markovian;
  if (!mixture_.memory || t == kInf || mixture_.h + d <= 0)
    return constant_ + markovian.log_generator(t);
  if (t == -kInf) {
    return constant_ + markovian.log_generator(t) + mixture_.fluctuation->log_moment(-d);
  }
  return constant_ +
         log_mix(*mixture_.memory, stationary_, t, d, std::log(std::max(d, 1.0)), mixture_.feature);
}

double Generator::integrate(double q) const {
  if (!(q >= 0)) return kNaN;
  if (!mixture_.memory && mixture_.markovian.mixes() && std::isnormal(q)) {
    int exponent;
    const double mantissa = 2 * std::frexp(q, &exponent);
    const int octave = exponent - static_cast<int>(shift() / kLog2) + kSharedOctaves / 2;
    if (octave >= 0 && octave < kSharedOctaves) {
      const SharedPanels& panels = shared_[octave].get([&] {
        const double centre = std::ldexp(SharedPanels::kReach, exponent - 1);
        return std::make_unique<SharedPanels>(
            mixture_.markovian.shared_panels(std::log(centre) - shift()));
      });
      const double value = panels((mantissa - SharedPanels::kReach) / SharedPanels::kReach);
      if (!std::isnan(value)) return constant_ + value;
    }
  }
  return exact(std::log(q) - shift());
}

}  // namespace nonstat::core
