#include "laws/variable.hpp"

#include <algorithm>
#include <functional>
#include <stdexcept>

#include "laws/maps.simd.hpp"
#include "laws/shortfall.hpp"
#include "model/parameters.hpp"
#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {

const double* Places::inverse_scale() {
  return (*caches_)[2].read(scale_, kernels<MapKernels>().reciprocal);
}

const double* Places::log_scale() {
  return (*caches_)[3].read(scale_, kernels<ElementaryKernels>().logarithm);
}

Variable::Variable(std::shared_ptr<const Law> law, bool even, double loc, double scale)
    : law_(std::move(law)), even_(even), loc_(loc), scale_(scale), log_scale_(std::log(scale)) {}

Variable Variable::radial(std::shared_ptr<const Law> law, double scale) {
  return {std::move(law), false, 0, checked_positive("scale", scale)};
}

Variable Variable::amplitude(std::shared_ptr<const Law> law, double loc, double scale) {
  if (law->dim() != 1) throw std::invalid_argument("an amplitude needs a law of dim 1");
  return {std::move(law), true, checked_finite("loc", loc), checked_positive("scale", scale)};
}

Variable Variable::placed(double loc, double scale) const {
  return even_ ? amplitude(law_, loc, scale) : radial(law_, scale);
}

const OctaveTable& Variable::density_table() const {
  return even_ ? law_->generator().table(2) : law_->radial_density().table(1);
}

void Variable::log_density(const double* x, std::size_t n, double* out) const {
  density_table()({loc_, scale_, even_, -log_scale_, -kInf}, x, n, out);
}

void Variable::probability(double sign, bool log, const double* x, std::size_t n,
                           double* out) const {
  double logit[kBlock];
  law_->logit().table(even_ ? 2 : 1)({loc_, scale_, even_, 0, -kInf}, x, n, logit);
  if (even_) return kernels<MapKernels>().symmetric_probability(logit, x, loc_, sign, log, n, out);
  kernels<ElementaryKernels>().logistic(logit, sign, log, n, out);
}

// The odds of the given tail are tabulated, never their reciprocal, which could overflow.
// A probability outside [0, 1] has negative odds, and so gives NaN.
void Variable::quantile(double sign, const double* p, std::size_t n, double* out) const {
  const double shift = law_->logit().shift();
  double work[kBlock];
  kernels<MapKernels>().odds(p, even_, n, work);
  law_->quantile().table(even_ || sign < 0 ? -1 : 1)({}, work, n, work);
  if (!even_) return kernels<ElementaryKernels>().exp(work, 1, shift + log_scale_, n, out);
  // A scale far from 1 joins the exponent, so that the standardised value cannot overflow alone.
  // One within e^30 stays a factor, which is more exact, unless the law reaches near the overflow:
  // its last quantile is about e^(745 / df), times a factor far below the e^100 that is spared.
  constexpr double kExtremeLogScale = 30, kSmallestLog = -745, kNearOverflow = 609;
  const Parameters& own = mixture().parameters();
  const double reach = shift / 2 - kSmallestLog / std::min(own.df_epoch, own.df_ensemble);
  const bool extreme = std::abs(log_scale_) > kExtremeLogScale || reach > kNearOverflow;
  kernels<ElementaryKernels>().exp(work, 0.5, shift / 2 + (extreme ? log_scale_ : 0), n, work);
  kernels<MapKernels>().place(work, p, loc_, extreme ? sign : sign * scale_, n, out);
}

void Variable::block(Function function, const double* x, std::size_t n, double* out) const {
  switch (function) {
    case Function::logpdf:
      return log_density(x, n, out);
    case Function::pdf:
      log_density(x, n, out);
      return kernels<ElementaryKernels>().exp(out, 1, 0, n, out);
    case Function::cdf:
      return probability(1, false, x, n, out);
    case Function::sf:
      return probability(-1, false, x, n, out);
    case Function::logcdf:
      return probability(1, true, x, n, out);
    case Function::logsf:
      return probability(-1, true, x, n, out);
    case Function::ppf:
      return quantile(1, x, n, out);
    case Function::isf:
      return quantile(-1, x, n, out);
    case Function::cf:
      law_->characteristic().table(even_ ? 2 : 1)({0, 1 / scale_, even_}, x, n, out);
      for (std::size_t i = 0; i < n; ++i) out[i] = std::min(out[i], 0.0);
      return kernels<ElementaryKernels>().exp(out, 1, 0, n, out);
    case Function::shortfall:
      log_shortfall(*law_, x, n, out);
      for (std::size_t i = 0; i < n; ++i) out[i] = std::exp(out[i] + log_scale_) - loc_;
      return;
    case Function::log_generator:
      return law_->generator().table(1)({}, x, n, out);
    case Function::log_generator_exact:
      for (std::size_t i = 0; i < n; ++i) out[i] = law_->generator().integrate(x[i]);
      return;
    case Function::log_generator_of_log: {
      const Generator& generator = law_->generator();
      for (std::size_t i = 0; i < n; ++i) out[i] = x[i] - generator.shift();
      return generator.curve()(out, n, out);
    }
  }
  throw std::invalid_argument("unknown function");
}

const FloatTable& Variable::float_log_density() const {
  return floats_->get([&] {
    const auto in_doubles = [law = law_, scale = scale_, offset = -log_scale_](
                                double loc, const double* x, std::size_t n, double* out) {
      law->generator().table(2)({loc, scale, true, offset}, x, n, out);
    };
    return std::make_unique<FloatTable>(loc_, in_doubles);
  });
}

// A function of the distance from loc is given the standardised points in `z`. Any other leaves
// there its standardised arguments or quantiles. Where z is not normal the result may be wrong.
void Variable::from_standard(Function function, const double* x, Places& places, double* z,
                             double* out) const {
  const std::size_t n = places.size();
  switch (function) {
    case Function::logpdf:
    case Function::pdf:
      log_density(z, n, out);
      std::transform(out, out + n, places.log_scale(), out, std::minus<>());
      if (function == Function::pdf) kernels<ElementaryKernels>().exp(out, 1, 0, n, out);
      return;
    case Function::ppf:
    case Function::isf:
    case Function::shortfall: {
      const double *const loc = places.loc(), *const scale = places.scale();
      const double sign = function == Function::shortfall ? -1 : 1;
      block(function, x, n, z);
      for (std::size_t i = 0; i < n; ++i) out[i] = sign * loc[i] + scale[i] * z[i];
      return;
    }
    case Function::log_generator:
    case Function::log_generator_exact:  // loc and scale play no part
      std::fill_n(z, n, 1.0);
      return block(function, x, n, out);
    case Function::cf:
      std::transform(x, x + n, places.scale(), z, std::multiplies<>());
      [[fallthrough]];
    default:
      return block(function, z, n, out);
  }
}

void Variable::placed_block(Function function, const double* x, Places& places, double* out,
                            FirstRefusal& refusal, std::size_t place) const {
  const bool of_distance = function != Function::ppf && function != Function::isf &&
                           function != Function::cf && function != Function::shortfall &&
                           function != Function::log_generator &&
                           function != Function::log_generator_exact;
  const std::size_t n = places.size();
  const double* const loc = places.loc();
  alignas(64) double z[kBlock], values[kBlock];
  if (function == Function::logpdf || function == Function::pdf) {
    double* const to = out == x || places.lie_at(out) ? values : out;
    if (density_table().try_placed(even_, {loc, places.inverse_scale(), places.log_scale()}, x, n,
                                   to)) {
      if (function == Function::pdf) return kernels<ElementaryKernels>().exp(to, 1, 0, n, out);
      if (to != out) std::copy_n(to, n, out);
      return;
    }
  }
  if (of_distance && kernels<MapKernels>().distances(x, loc, places.inverse_scale(), n, z))
    return from_standard(function, x, places, z, out);
  from_standard(function, x, places, z, values);
  const double* const scale = places.scale();
  for (std::size_t i = 0; i < n; ++i) {
    const auto alone = [&] { return placed(loc[i], scale[i]); };
    const bool central = of_distance && z[i] == 0 && x[i] == loc[i];
    if (!is_valid_place(loc[i], scale[i])) {
      refusal.note(place, alone);
      values[i] = kNaN;
    } else if (scale[i] < kLeastNormal || !(std::isnormal(z[i]) || central || std::isnan(x[i]))) {
      values[i] = alone().evaluate(function, x[i]);
    }
  }
  std::copy_n(values, n, out);
}

double Variable::evaluate(Function function, double x) const {
  double value;
  block(function, &x, 1, &value);
  return value;
}

double Variable::statistic(Statistic which, int order) const {
  PreparedStatistic statistic(which, order, mixture().fluctuation->eigenvalues());
  statistic.set(mixture().parameters(), dim());
  return statistic(loc_, scale_);
}

}  // namespace nonstat::core
