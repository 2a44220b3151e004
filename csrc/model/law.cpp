#include "model/law.hpp"

#include <boost/math/tools/toms748_solve.hpp>

#include "quadrature/log_integral.hpp"
#include "support/numbers.hpp"

namespace nonstat::core {
namespace {

constexpr double kTolerance = 1e-13;

double checked_half(double dim) {
  if (dim >= -1 && dim <= kMaxDim) return dim / 2;
  throw std::invalid_argument("dim must lie between -1 and 1,000,000");
}

template <class T, class... Arguments>
const T& lazily(const Lazy<T>& slot, Arguments... arguments) {
  return slot.get([&] { return std::make_unique<T>(arguments...); });
}

}  // namespace

Profile::Profile(std::function<double(double)> exact, Tolerance tolerance, double feature,
                 double shift)
    : curve_(std::move(exact), tolerance, feature), feature_(feature), shift_(shift) {}

const Table& Profile::table(int power) const {
  return tables_[std::max(power, 0)].get([&] {
    return std::make_unique<Table>(curve_, power, shift_,
                                   Table::bits_for(feature_ / std::abs(power)));
  });
}

Law::Law(Mixture mixture, double dim)
    : mixture_(std::move(mixture)),
      d_(checked_half(dim)),
      memory_(mixture_.fluctuation->log_density()),
      markovian_(memory_ ? kInf : mixture_.fluctuation->shape(), mixture_.h, mixture_.k, d_),
      feature_(std::min(1.0, std::sqrt(1 / std::max(d_, 1.0) + 1 / mixture_.fluctuation->shape() +
                                       1 / mixture_.h + 1 / mixture_.k))),
      tolerance_(memory_ ? 10 * memory_->tolerance().relative : kTolerance) {}

// The generator's variable is t = log(q / (2 sigma)).
const Profile& Law::generator() const {
  return lazily(
      generator_, [this](double t) { return exact_generator(t); },
      Tolerance{tolerance_, std::max(1.0, d_ / 25)}, feature_, kLog2 + mixture_.log_sigma);
}

double Law::generator_constant() const { return -d_ * (kLog2Pi + mixture_.log_sigma); }

double Law::integrate_generator(double q) const {
  if (!(q >= 0)) return kNaN;
  const double shift = generator().shift();
  if (!memory_ && markovian_.mixes() && std::isnormal(q)) {
    int exponent;
    const double mantissa = 2 * std::frexp(q, &exponent);
    const int octave = exponent - static_cast<int>(shift / kLog2) + kSweeps / 2;
    if (octave >= 0 && octave < kSweeps) {
      const Sweep& sweep = sweeps_[octave].get([&] {
        const double centre = std::ldexp(Sweep::kReach, exponent - 1);
        return std::make_unique<Sweep>(markovian_.sweep(std::log(centre) - shift));
      });
      const double value = sweep((mantissa - Sweep::kReach) / Sweep::kReach);
      if (!std::isnan(value)) return generator_constant() + value;
    }
  }
  return exact_generator(std::log(q) - shift);
}

double Law::exact_generator(double t) const {
  const double constant = generator_constant();
  if (!memory_ || t == kInf || mixture_.h + d_ <= 0) return constant + markovian_.log_generator(t);
  if (t == -kInf) {
    return constant + markovian_.log_generator(t) + mixture_.fluctuation->log_moment(-d_);
  }
  const Curve& kernel = lazily(
      stationary_generator_, [this](double x) { return markovian_.log_generator(x); },
      Tolerance{kTolerance, std::max(1.0, d_ / 25)}, 1 / std::sqrt(2 + d_));
  return constant + log_mix(*memory_, kernel, t, d_, std::log(std::max(d_, 1.0)), feature_);
}

// The law of q has the variable t = log(q / (dim sigma)), and so its bulk near 0.
double Law::radial_shift() const {
  if (d_ <= 0) throw std::invalid_argument("the law of q needs a positive dim");
  return std::log(2 * d_) + mixture_.log_sigma;
}

double Law::exact_density(double t) const {
  if (!memory_ || std::isinf(t)) return markovian_.log_density(t);
  const Curve& kernel = lazily(
      stationary_density_, [this](double x) { return markovian_.log_density(x); },
      Tolerance{kTolerance, std::max(1.0, std::sqrt(d_) / 4)}, 1 / std::sqrt(2 + d_));
  return log_mix(*memory_, kernel, t, 0, 0, feature_);
}

const Profile& Law::radial_density() const {
  return radial_density_.get([&] {
    const double shift = radial_shift();
    const auto exact = [this, shift](double t) {
      return t == -kInf ? radial_density_at_zero() : exact_density(t) - (t + shift);
    };
    return std::make_unique<Profile>(exact, Tolerance{2 * tolerance_, 1 / feature_}, feature_,
                                     shift);
  });
}

// The density of q starts as q^(min(d, n) - 1), times log q if d = n.
double Law::radial_density_at_zero() const {
  const double n = mixture_.fluctuation->shape(), power = std::min(d_, n) - 1;
  if (power != 0 || d_ == n) return power > 0 ? -kInf : kInf;
  if (d_ == 1) return std::log(kPi) + exact_generator(-kInf);
  constexpr double kFlat = -400;
  return exact_density(kFlat) - (kFlat + radial_shift());
}

// The mass beyond t, from the tabulated density.
double Law::log_tail(double t, double direction) const {
  const Curve& density = lazily(
      density_, [this](double x) { return exact_density(x); },
      Tolerance{tolerance_, std::max(1.0, 0.25 / feature_)}, feature_);
  const double here = density(t);
  if (here < -1e17) return here;
  constexpr double kStep = 1e-5;
  const double slope = (here - density(t + direction * kStep)) / kStep;
  if (slope > 1e7 && here < -1e7) return here - std::log(slope);  // purely exponential
  const double width = 4 / std::max(1 / feature_, slope);
  return log_integral([&](const double* y, std::size_t n, double* out) { density(y, n, out); },
                      {t, t, width, true, direction}, tolerance_);
}

double Law::exact_logit(double t) const {
  if (std::isinf(t)) return t;
  const double direction = t < 0 ? -1 : 1, tail = log_tail(t, direction);
  const double rest = tail < -0.3 ? std::log1p(-std::exp(tail)) : log_tail(t, -direction);
  return direction * (rest - tail);
}

const Profile& Law::logit() const {
  return logit_.get([&] {
    return std::make_unique<Profile>([this](double t) { return exact_logit(t); },
                                     Tolerance{3 * tolerance_, std::max(1.0, 0.25 / feature_)},
                                     feature_, radial_shift());
  });
}

double Law::exact_quantile(double target) const {
  if (std::isinf(target)) return target;
  const Curve& curve = logit().curve();
  const auto miss = [&](double t) {  // asinh tames the doubly exponential tails
    return std::asinh(std::clamp(curve(t), -1e300, 1e300)) - std::asinh(target);
  };
  double inner = 0, at_inner = miss(0);
  double outer = at_inner > 0 ? -feature_ : feature_, at_outer = miss(outer);
  for (int i = 0; i < 100 && at_inner * at_outer > 0; ++i) {
    inner = outer;
    at_inner = at_outer;
    at_outer = miss(outer *= 2);
  }
  if (at_inner * at_outer > 0) throw AccuracyError("a quantile could not be bracketed");
  if (outer < inner) {
    std::swap(inner, outer);
    std::swap(at_inner, at_outer);
  }
  const auto close = [&](double a, double b) {
    return b - a <= 4 * kEps * (feature_ + std::abs(a));
  };
  std::uintmax_t steps = 200;
  const auto [low, high] =
      boost::math::tools::toms748_solve(miss, inner, outer, at_inner, at_outer, close, steps);
  if (steps >= 200) throw AccuracyError("a quantile could not be resolved");
  return (low + high) / 2;
}

const Profile& Law::quantile() const {
  // Where a shape is small the logit is flat, and its errors grow on inversion.
  const double flattest = std::min({d_, mixture_.fluctuation->shape(), mixture_.h, 1.0});
  return lazily(
      quantile_, [this](double logit) { return exact_quantile(logit); },
      Tolerance{3 * tolerance_, std::max(feature_, 0.25) / flattest}, 0.5, 0.0);
}

// t = log(sigma q / 2): the Laplace transform of Q, mixed over the algebraic factors.
double Law::exact_characteristic(double t) const {
  const Fluctuation& fluctuation = *mixture_.fluctuation;
  if (std::isinf(t) || mixture_.h > 1e18) return fluctuation.log_laplace(t);
  const Curve& laplace = lazily(
      laplace_, [&fluctuation](double x) { return fluctuation.log_laplace(x); },
      Tolerance{kTolerance, 1}, 1.0);
  const double width = std::min(1.0, std::sqrt(1 / mixture_.h + 1 / mixture_.k));
  // Two very sharp factors convolve poorly, and one of their joint variance equals them to 1 / hk.
  const bool merge = mixture_.h > 1e9;
  const double h = merge ? 1 / (width * width) : mixture_.h, k = merge ? kInf : mixture_.k;
  const Curve& algebraic = lazily(
      algebraic_density_,
      [first = LogRatio(h, kInf), second = LogRatio(k, kInf)](double y) {
        return log_sum_density(first, second, y);
      },
      Tolerance{kTolerance, 1}, width);
  return std::min(0.0, log_mix(algebraic, laplace, t, 0, std::min(t, 0.0), width));
}

const Profile& Law::characteristic() const {
  return lazily(
      characteristic_, [this](double t) { return exact_characteristic(t); },
      Tolerance{3 * kTolerance, 1}, 1.0, kLog2 - mixture_.log_sigma);
}

}  // namespace nonstat::core
