#include "laws/variable.hpp"

#include <stdexcept>

#include "laws/maps.simd.hpp"
#include "laws/shortfall.hpp"
#include "model/parameters.hpp"
#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {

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

void Variable::log_density(const double* x, std::size_t n, double* out) const {
  if (even_) return law_->generator().table(2)({loc_, scale_, true, -log_scale_}, x, n, out);
  law_->radial_density().table(1)({0, scale_, false, -log_scale_, -kInf}, x, n, out);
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

// `z` gets the standardised points or quantiles. False if one of them or of the scales is not a
// normal number; the results there may then be wrong.
bool Variable::moved_block(Function function, const double* x, const double* loc,
                           const double* scale, std::size_t n, double* z, double* out) const {
  switch (function) {
    case Function::logpdf:
    case Function::pdf: {
      double log_scale[kBlock];
      const bool usual = kernels<MapKernels>().standardise(x, loc, scale, n, z, log_scale);
      log_density(z, n, out);
      for (std::size_t i = 0; i < n; ++i) out[i] -= log_scale[i];
      if (function == Function::pdf) kernels<ElementaryKernels>().exp(out, 1, 0, n, out);
      return usual;
    }
    case Function::ppf:
    case Function::isf:
      block(function, x, n, z);
      for (std::size_t i = 0; i < n; ++i) out[i] = loc[i] + scale[i] * z[i];
      return false;
    case Function::shortfall:
      block(function, x, n, z);
      for (std::size_t i = 0; i < n; ++i) out[i] = scale[i] * z[i] - loc[i];
      return false;
    case Function::log_generator:
    case Function::log_generator_exact:  // loc and scale play no part
      block(function, x, n, out);
      std::fill_n(z, n, 1.0);
      return false;
    case Function::cf:
      for (std::size_t i = 0; i < n; ++i) z[i] = x[i] * scale[i];
      block(function, z, n, out);
      return false;
    default: {
      const bool usual = kernels<MapKernels>().standardise(x, loc, scale, n, z, nullptr);
      block(function, z, n, out);
      return usual;
    }
  }
}

void Variable::placed_block(Function function, const double* x, const double* loc,
                            const double* scale, std::size_t n, double* out, FirstRefusal& refusal,
                            std::size_t place) const {
  double z[kBlock], values[kBlock];
  const bool usual = moved_block(function, x, loc, scale, n, z, values);
  const bool of_distance = function != Function::ppf && function != Function::isf &&
                           function != Function::cf && function != Function::shortfall;
  for (std::size_t i = 0; i < n && !usual; ++i) {
    const auto own = [&] { return placed(loc[i], scale[i]); };
    const bool central = of_distance && z[i] == 0 && x[i] == loc[i];
    if (!is_valid_place(loc[i], scale[i])) {
      refusal.note(place, own);
      values[i] = kNaN;
    } else if (scale[i] < kLeastNormal || !(std::isnormal(z[i]) || central || std::isnan(x[i]))) {
      values[i] = own().evaluate(function, x[i]);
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
