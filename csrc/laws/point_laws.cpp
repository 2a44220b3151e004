#include "laws/point_laws.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "lattice/form.hpp"
#include "lattice/points.simd.hpp"
#include "lattice/tails.simd.hpp"
#include "laws/draws.simd.hpp"
#include "laws/maps.simd.hpp"
#include "laws/mellin.simd.hpp"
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
const Repeated kMinusHalves(-0.5);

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

bool PointLaws::is_usual(std::size_t i) const {
  return valid[i] && sigma_[i] && is_moderate(run_[slot::scale][i]);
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
  double log_unit[kMost];
  for (std::size_t i = 0; i < size_; ++i) {
    log_unit[i] = is_usual(i) ? sigma_[i] * (even_ ? scale[i] * scale[i] : scale[i]) : 1;
    z[i] = is_usual(i) ? (even_ ? (x[i] - loc[i]) * (x[i] - loc[i]) : x[i]) / (2 * log_unit[i]) : 0;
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
        form.offset(u, is_usual(i) || !valid[i] ? log_unit[i] * (even_ ? 0.5 : 1)
                                                : log_sigma(i) / form.power + std::log(scale[i]));
  }
}

// Markovian::log_generator at z, whose logarithm is log_z(i). Where that is NaN, so is the result.
template <class Log>
void PointLaws::log_generator(const double* half_dim, const double* z, Log log_z,
                              double* out) const {
  kernels<PointKernels>().log_generator({nu, eta, kappa, half_dim}, z, kDepthOfValues, size_, out);
  for (std::size_t i = 0; i < size_; ++i) {
    if (!std::isnan(out[i]) && knows_the_tail(h_[i], half_dim[i])) continue;
    poll_interrupt();
    const double t = log_z(i);
    out[i] = std::isnan(t) ? t : Markovian(n_[i], h_[i], k_[i], half_dim[i]).log_generator(t);
  }
}

void PointLaws::log_density(double* out) const {
  double z[kMost], offset[kMost];
  if (even_) {
    standardise(z, offset);
    log_generator(d, z, [&](std::size_t i) { return log_q(i) - kLog2; }, out);
    for (std::size_t i = 0; i < size_; ++i) out[i] += offset[i];
    return;
  }
  const double* const x = run_[slot::x];
  const double* const scale = run_[slot::scale];
  for (std::size_t i = 0; i < size_; ++i)
    z[i] = is_usual(i) ? x[i] / (2 * sigma_[i] * scale[i]) : 0;
  kernels<PointKernels>().log_density(shapes(), z, kDepthOfValues, size_, out);
  kernels<ElementaryKernels>().logarithm(x, size_, offset);
  for (std::size_t i = 0; i < size_; ++i) {
    out[i] -= offset[i];
    if (!std::isnan(out[i]) || !valid[i] || std::isnan(x[i])) continue;
    if (x[i] == 0) {
      out[i] = log_density_at_zero(d[i], n_[i], h_[i], k_[i]) -
               (std::log(2 * d[i]) + log_sigma(i) + std::log(scale[i]));
    } else if (x[i] < 0 || x[i] == kInf) {
      out[i] = -kInf;
    } else {
      poll_interrupt();
      out[i] = Markovian(n_[i], h_[i], k_[i], d[i]).log_density(log_q(i)) - std::log(x[i]);
    }
  }
}

void PointLaws::probability(double sign, bool log, double* out) const {
  double side[kMost];
  for (std::size_t i = 0; i < size_; ++i)
    out[i] = log_q(i), side[i] = run_[slot::x][i] - run_[slot::loc][i];
  kernels<TailKernels>().logit(shapes(), out, kDepthOfValues, size_, out);
  if (!even_) return kernels<ElementaryKernels>().logistic(out, sign, log, size_, out);
  kernels<MapKernels>().symmetric_probability(out, side, 0, sign, log, size_, out);
}

void PointLaws::tail_jets(double* const* rows) const {
  for (std::size_t i = 0; i < size_; ++i) rows[0][i] = log_q(i);
  kernels<TailKernels>().tail_jets(shapes(), rows[0], size_, rows);
}

// E[exp(-S w^2 / 2)] is the probability that an exponential variable exceeds that exponent.
void PointLaws::characteristic(double* out) const {
  for (std::size_t i = 0; i < size_; ++i) {
    const double log_size = std::log(std::abs(run_[slot::x][i])) + std::log(run_[slot::scale][i]);
    out[i] = valid[i] ? 2 * log_size + log_sigma(i) - kLog2 : kNaN;
  }
  kernels<MellinKernels>().log_characteristic({{h_, k_, n_}, false}, out, size_, out);
  kernels<ElementaryKernels>().exp(out, 1, 0, size_, out);
}

// log_q() at the quantiles. A probability outside [0, 1] has negative odds, and gives NaN.
void PointLaws::log_quantiles(double sign, double* out) const {
  kernels<MapKernels>().odds(run_[slot::x], even_, size_, out);
  for (std::size_t i = 0; i < size_; ++i)
    out[i] = valid[i] ? (even_ ? -1 : sign) * std::log(out[i]) : kNaN;
  kernels<TailKernels>().quantile(shapes(), out, kDepthOfValues, size_, out);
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
