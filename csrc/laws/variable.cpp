#include "laws/variable.hpp"

#include <stdexcept>

#include "laws/maps.simd.hpp"
#include "laws/shortfall.hpp"
#include "model/parameters.hpp"
#include "runtime/numbers.hpp"
#include "runtime/parallel.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {
namespace {

// Ranges large enough to repay a thread, and small enough to poll for interrupts often.
std::size_t grain(Function function) {
  return function == Function::log_generator_exact ? 64 : 16 * kBlock;
}

// Calls block(start, size) in parallel on blocks that cover [0, n).
template <class F>
void for_blocks(Function function, std::size_t n, F block) {
  parallel_for(n, grain(function), [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; i += kBlock) block(i, std::min(kBlock, end - i));
  });
}

}  // namespace

Variable::Variable(std::shared_ptr<const Law> law, bool even, double loc, double scale)
    : law_(std::move(law)), even_(even), loc_(loc), scale_(scale), log_scale_(std::log(scale)) {}

Variable Variable::radial(std::shared_ptr<const Law> law) { return {std::move(law), false, 0, 1}; }

Variable Variable::amplitude(std::shared_ptr<const Law> law, double loc, double scale) {
  if (law->dim() != 1) throw std::invalid_argument("an amplitude needs a law of dim 1");
  return {std::move(law), true, checked_finite("loc", loc), checked_positive("scale", scale)};
}

Variable Variable::standard() const {
  if (!even_) throw std::invalid_argument("only a marginal has a loc and a scale");
  return {law_, true, 0, 1};
}

void Variable::log_density(const double* x, std::size_t n, double* out) const {
  if (even_) return law_->generator().table(2)({loc_, scale_, true, -log_scale_}, x, n, out);
  law_->radial_density().table(1)({0, 1, false, 0, -kInf}, x, n, out);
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
  if (!even_) return kernels<ElementaryKernels>().exp(work, 1, shift, n, out);
  // A scale far from 1 joins the exponent, so that the standardised value cannot overflow alone.
  // One within e^30 stays a factor, which is more exact.
  constexpr double kExtremeLogScale = 30;
  const bool extreme = std::abs(log_scale_) > kExtremeLogScale;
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

void Variable::evaluate(Function function, const double* x, std::size_t n, double* out) const {
  for_blocks(function, n,
             [&](std::size_t i, std::size_t size) { block(function, x + i, size, out + i); });
}

void Variable::evaluate(Function function, const float* x, std::size_t n, float* out) const {
  for_blocks(function, n, [&](std::size_t i, std::size_t size) {
    double wide[kBlock] = {};
    std::copy_n(x + i, size, wide);
    block(function, wide, size, wide);
    for (std::size_t j = 0; j < size; ++j) out[i + j] = static_cast<float>(wide[j]);
  });
}

// `z` gets the standardised points or quantiles. False if one of them or of the scales is not a
// normal number; the results there may then be wrong.
bool Variable::placed_block(Function function, const double* x, const double* loc,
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

std::string Variable::evaluate(Function function, Varying x, Varying loc, Varying scale,
                               std::size_t n, double* out) const {
  const Variable unit = standard();
  FirstRefusal refusal;
  for_blocks(function, n, [&](std::size_t first, std::size_t size) {
    double room[3][kBlock], z[kBlock], values[kBlock];
    const double* const xs = x.from(first).spread(size, room[0]);
    const double* const locs = loc.from(first).spread(size, room[1]);
    const double* const scales = scale.from(first).spread(size, room[2]);
    const bool usual = unit.placed_block(function, xs, locs, scales, size, z, values);
    for (std::size_t i = 0; i < size && !usual; ++i) {
      const bool valid = std::isnormal(scales[i]) && scales[i] > 0 && std::isfinite(locs[i]);
      const bool central = z[i] == 0 && xs[i] == locs[i] && function != Function::ppf &&
                           function != Function::isf && function != Function::cf &&
                           function != Function::shortfall;
      if (valid && (std::isnormal(z[i]) || central || std::isnan(xs[i]))) continue;
      try {
        values[i] = amplitude(law_, locs[i], scales[i]).evaluate(function, xs[i]);
      } catch (const std::invalid_argument& error) {
        refusal.note(first + i, error.what());
        values[i] = kNaN;
      }
    }
    std::copy_n(values, size, out + first);
  });
  return refusal.cause();
}

double Variable::evaluate(Function function, double x) const {
  double value;
  block(function, &x, 1, &value);
  return value;
}

double Variable::statistic(Statistic which, int order) const {
  if (!even_) return radial_statistic(law_->mixture(), which, order);
  return AmplitudeStatistic(mixture(), which, order)(loc_, scale_);
}

std::string Variable::statistic(Statistic which, int order, Varying loc, Varying scale,
                                std::size_t n, double* out) const {
  const AmplitudeStatistic at(standard().mixture(), which, order);
  FirstRefusal refusal;
  parallel_for(n, 8 * kBlock, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      try {
        const double centre = checked_finite("loc", loc[i]);
        out[i] = at(centre, checked_positive("scale", scale[i]));
      } catch (const std::invalid_argument& error) {
        refusal.note(i, error.what());
        out[i] = kNaN;
      }
    }
  });
  return refusal.cause();
}

}  // namespace nonstat::core
