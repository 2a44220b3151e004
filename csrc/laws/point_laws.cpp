#include "laws/point_laws.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "lattice/form.hpp"
#include "lattice/points.simd.hpp"
#include "laws/draws.simd.hpp"
#include "laws/maps.simd.hpp"
#include "laws/model.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {
namespace {

// The same shape for every point.
struct Repeated {
  double shapes[PointLaws::kMost];
  explicit Repeated(double shape) { std::fill_n(shapes, PointLaws::kMost, shape); }
};
const Repeated kMinusHalves(-0.5), kOnes(1);

// Within this, a product of a few such numbers has lost no digits.
bool is_moderate(double x) { return x > 1e-50 && x < 1e50; }

}  // namespace

PointLaws::PointLaws(const Run& run, FirstRefusal& refusal)
    : run_(run), size_(run.size), even_(!run.intensities) {
  for (std::size_t i = 0; i < size_; ++i) {
    PointParameters p = run.at(i);
    if (!(valid[i] = p.has_valid_shapes() && p.has_valid_place())) {
      if (!run[slot::weight] || run[slot::weight][i] != 0)
        refusal.note(run.place, [&] { p.checked(); });
      p = {kInf, kInf, kInf, 0, 1, {}, {}};
    }
    const double first = 2 / p.df_epoch, second = 2 / p.df_ensemble;
    const double a = first ? p.m.value_or(p.df_epoch - 2) * first / 2 : 1;
    const double b = second ? p.M.value_or(p.df_ensemble - 2) * second / 2 : 1;
    sigma_[i] = is_moderate(a) && is_moderate(b) ? a * b : 0;
    nu[i] = 2 / p.N, eta[i] = std::min(first, second), kappa[i] = std::max(first, second);
    d[i] = p.dim.value_or(1) / 2, n_[i] = p.N / 2;
    h_[i] = std::min(p.df_epoch, p.df_ensemble) / 2,
    k_[i] = std::max(p.df_epoch, p.df_ensemble) / 2;
  }
}

double PointLaws::log_sigma(std::size_t i) const {
  return sigma_[i] ? std::log(sigma_[i]) : run_.at(i).shapes().log_sigma();
}

// log(q / (dim sigma)), the variable of product()
double PointLaws::log_q(std::size_t i) const {
  if (!valid[i]) return kNaN;
  const double x = run_[slot::x][i],
               log = log_distance(x, run_[slot::loc][i], run_[slot::scale][i]);
  if (even_) return 2 * log - log_sigma(i);
  return x < 0 ? -kInf : log - (log_sigma(i) + std::log(2 * d[i]));
}

void PointLaws::standardise(double* z, double* offset) const {
  const double *const x = run_[slot::x], *const loc = run_[slot::loc],
                      *const scale = run_[slot::scale];
  const auto usual = [&](std::size_t i) { return valid[i] && sigma_[i] && is_moderate(scale[i]); };
  double log_unit[kMost];
  for (std::size_t i = 0; i < size_; ++i) {
    log_unit[i] = usual(i) ? sigma_[i] * (even_ ? scale[i] * scale[i] : scale[i]) : 1;
    z[i] = usual(i) ? (even_ ? (x[i] - loc[i]) * (x[i] - loc[i]) : x[i]) / (2 * log_unit[i]) : 0;
  }
  kernels<ElementaryKernels>().logarithm(log_unit, size_, log_unit);
  if (!even_) kernels<ElementaryKernels>().logarithm(z, size_, offset);
  Form form;
  for (std::size_t i = 0; i < size_; ++i) {
    if (!even_ && (i == 0 || d[i] != form.d)) form = Form(2 * d[i]);
    const double u = even_                                 ? 0
                     : z[i] >= kLeastNormal && z[i] < kInf ? offset[i]
                                                           : log_q(i) + std::log(d[i]);
    offset[i] =
        form.offset(u, usual(i) || !valid[i] ? log_unit[i] * (even_ ? 0.5 : 1)
                                             : log_sigma(i) / form.power + std::log(scale[i]));
  }
}

// Markovian::log_generator at z, whose logarithm is log_z(i). Where that is NaN, so is the result.
template <class Log>
void PointLaws::log_generator(const double* half_dim, const double* z, Log log_z,
                              double* out) const {
  constexpr double kTolerance = 1e-13;  // a tenth of what the library promises
  // The lanes know h by its inverse, whose rounding shows in an h + d that is a smaller part of d.
  constexpr double kLeastShape = 1e-2;
  double constant[kMost];
  kernels<PointKernels>().mixture_constants(nu, eta, kappa, half_dim, size_, constant);
  kernels<PointKernels>().log_mixture(nu, eta, kappa, z, half_dim, kTolerance, size_, out);
  for (std::size_t i = 0; i < size_; ++i) {
    out[i] += constant[i];
    if (!std::isnan(out[i]) && h_[i] + half_dim[i] > kLeastShape * -half_dim[i]) continue;
    poll_interrupt();
    const double t = log_z(i);
    out[i] = std::isnan(t) ? t : Markovian(n_[i], h_[i], k_[i], half_dim[i]).log_generator(t);
  }
}

void PointLaws::log_density(double* out) const {
  double z[kMost], offset[kMost];
  standardise(z, offset);
  // At an intensity of 0 or inf the two parts are infinite, and at a large dim they cancel.
  const auto apart = [&](std::size_t i) {
    const double x = run_[slot::x][i];
    return !even_ && valid[i] && (x <= 0 || x == kInf || d[i] > kLargestCancellingHalfDim);
  };
  log_generator(
      d, z, [&](std::size_t i) { return apart(i) ? kNaN : log_q(i) + std::log(d[i]); }, out);
  for (std::size_t i = 0; i < size_; ++i) out[i] += offset[i];
  for (std::size_t i = 0; !even_ && i < size_; ++i) {
    if (!apart(i)) continue;
    const double x = run_[slot::x][i];
    if (x == 0) {
      out[i] = log_density_at_zero(d[i], n_[i], h_[i], k_[i]) -
               (std::log(2 * d[i]) + log_sigma(i) + std::log(run_[slot::scale][i]));
    } else {
      poll_interrupt();
      out[i] = x < 0 || x == kInf ? -kInf
               : std::isnan(x)
                   ? x
                   : Markovian(n_[i], h_[i], k_[i], d[i]).log_density(log_q(i)) - std::log(x);
    }
  }
}

void PointLaws::probability(double sign, bool log, double* out) const {
  double side[kMost];
  for (std::size_t i = 0; i < size_; ++i)
    out[i] = log_q(i), side[i] = run_[slot::x][i] - run_[slot::loc][i];
  kernels<MellinKernels>().logit(product(), out, size_, out);
  if (std::any_of(out, out + size_, [](double logit) { return std::isnan(logit); })) {
    // No path reaches this far into a light tail. Its logarithm and the density's then differ by a
    // few thousand at most, which is less than their rounding.
    constexpr double kFarOut = -1e20;
    double density[kMost];
    log_density(density);
    for (std::size_t i = 0; i < size_; ++i) {
      if (std::isnan(out[i]) && density[i] < kFarOut) out[i] = -density[i];
    }
  }
  if (!even_) return kernels<ElementaryKernels>().logistic(out, sign, log, size_, out);
  kernels<MapKernels>().symmetric_probability(out, side, 0, sign, log, size_, out);
}

void PointLaws::tail_jets(double* const* rows) const {
  for (std::size_t i = 0; i < size_; ++i) rows[0][i] = log_q(i);
  kernels<MellinKernels>().tail_jets(product(), rows[0], size_, rows);
}

// E[exp(-S w^2 / 2)] is the probability that an exponential variable exceeds that exponent.
void PointLaws::characteristic(double* out) const {
  for (std::size_t i = 0; i < size_; ++i) {
    const double log_size = std::log(std::abs(run_[slot::x][i])) + std::log(run_[slot::scale][i]);
    out[i] = valid[i] ? 2 * log_size + log_sigma(i) - kLog2 : kNaN;
  }
  kernels<MellinKernels>().logit({{kOnes.shapes, h_, k_, n_}, {1, 1, 1, -1}, false}, out, size_,
                                 out);
  kernels<ElementaryKernels>().logistic(out, -1, false, size_, out);
}

// log_q() at the quantiles. A probability outside [0, 1] has negative odds, and gives NaN.
void PointLaws::log_quantiles(double sign, double* out) const {
  kernels<MapKernels>().odds(run_[slot::x], even_, size_, out);
  for (std::size_t i = 0; i < size_; ++i)
    out[i] = valid[i] ? (even_ ? -1 : sign) * std::log(out[i]) : kNaN;
  kernels<MellinKernels>().quantile(product(), out, size_, out);
}

void PointLaws::quantile(double sign, double* out) const {
  log_quantiles(sign, out);
  for (std::size_t i = 0; i < size_; ++i) {
    const double scale = run_[slot::scale][i], log_size = (out[i] + log_sigma(i)) / (even_ ? 2 : 1);
    const double factor = !even_ ? 2 * d[i] : run_[slot::x][i] < 0.5 ? -sign : sign;
    // A scale far from 1 joins the exponent, so that the standardised value cannot overflow alone.
    constexpr double kWellInRange = 600;
    out[i] = run_[slot::loc][i] +
             (std::abs(log_size) < kWellInRange
                  ? factor * std::exp(log_size) * scale
                  : std::copysign(std::exp(log_size + std::log(scale) + std::log(std::abs(factor))),
                                  factor));
  }
}

// As in laws/shortfall.hpp.
void PointLaws::shortfall(double* out) const {
  double t[kMost], z[kMost];
  log_quantiles(1, t);
  kernels<ElementaryKernels>().exp(t, 1, -kLog2, size_, z);
  log_generator(kMinusHalves.shapes, z, [&](std::size_t i) { return t[i] - kLog2; }, out);
  for (std::size_t i = 0; i < size_; ++i) {
    const double level = run_[slot::x][i];
    const double log_unit = (log_sigma(i) - kLog2Pi) / 2 + std::log(run_[slot::scale][i]);
    const double log = level == 1 && valid[i] ? kInf : out[i] + log_unit - std::log1p(-level);
    out[i] = std::exp(log) - run_[slot::loc][i];
  }
}

void PointLaws::evaluate(Function function, double* out) const {
  double values[kMost];
  bool of_levels = false;
  switch (function) {
    case Function::logpdf:
    case Function::pdf:
      log_density(values);
      if (function == Function::pdf) kernels<ElementaryKernels>().exp(values, 1, 0, size_, values);
      break;
    case Function::cdf:
    case Function::logcdf:
      probability(1, function == Function::logcdf, values);
      break;
    case Function::sf:
    case Function::logsf:
      probability(-1, function == Function::logsf, values);
      break;
    case Function::ppf:
    case Function::isf:
      quantile(function == Function::ppf ? 1 : -1, values), of_levels = true;
      break;
    case Function::shortfall:
      shortfall(values), of_levels = true;
      break;
    case Function::cf:
      characteristic(values);
      break;
    default:
      std::fill_n(values, size_, kNaN);
  }
  for (std::size_t i = 0; i < size_; ++i) {
    const double x = run_[slot::x][i];
    if (!std::isnan(values[i]) || !valid[i] || std::isnan(x) || (of_levels && (x < 0 || x > 1)))
      continue;
    values[i] = recent_variable(run_.at(i), {}).evaluate(function, x);
  }
  std::copy_n(values, size_, out);
}

void PointLaws::draw(const std::uint64_t* keys, double* out) const {
  const DrawKernels& draws = kernels<DrawKernels>();
  double log_size[kMost], factor[kMost];
  for (std::size_t i = 0; i < size_; ++i) log_size[i] = sigma_[i] ? sigma_[i] : 1;
  kernels<ElementaryKernels>().logarithm(log_size, size_, log_size);
  unsigned stream = 0;
  for (const double* shapes : {n_, h_, k_}) {
    draws.log_gammas(keys, ++stream, shapes, size_, factor);
    for (std::size_t i = 0; i < size_; ++i) log_size[i] += shapes == n_ ? factor[i] : -factor[i];
  }
  if (even_) {
    draws.normals(keys, 0, size_, factor);
  } else {
    draws.log_gammas(keys, ++stream, d, size_, factor);
    for (std::size_t i = 0; i < size_; ++i) log_size[i] += std::exchange(factor[i], 2 * d[i]);
  }
  const double power = even_ ? 2 : 1;
  for (std::size_t i = 0; i < size_; ++i) {
    const double scale = run_[slot::scale][i];
    if (!sigma_[i]) log_size[i] += log_sigma(i);
    if (!is_moderate(scale)) log_size[i] += power * std::log(scale);
  }
  kernels<ElementaryKernels>().exp(log_size, 1 / power, 0, size_, log_size);
  for (std::size_t i = 0; i < size_; ++i) {
    const double scale = is_moderate(run_[slot::scale][i]) ? run_[slot::scale][i] : 1;
    out[i] = valid[i] ? run_[slot::loc][i] + scale * log_size[i] * factor[i] : kNaN;
  }
}

}  // namespace nonstat::core
