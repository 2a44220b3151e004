#include "laws/direct_density.hpp"

#include <stdexcept>

#include "model/mixture.hpp"
#include "model/parameters.hpp"
#include "model/points.simd.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/parallel.hpp"
#include "simd/elementary.simd.hpp"
#include "table/octave_table.hpp"

namespace nonstat::core {
namespace {

constexpr std::size_t kBatch = 128;   // points; about 30 us of work, which repays a thread
constexpr double kTolerance = 1e-13;  // a tenth of what the library promises

Parameters checked_at(const PointParameters& p, std::size_t i) {
  const auto entry = [i](const std::optional<Varying>& m) {
    return m ? std::optional((*m)[i]) : std::nullopt;
  };
  checked_finite("loc", p.loc[i]);
  checked_positive("scale", p.scale[i]);
  return checked_parameters(p.N[i], p.df_epoch[i], p.df_ensemble[i], entry(p.m), entry(p.M));
}

// By Gauss-Kronrod, for the points that the lanes leave.
double careful_log_density(double x, const Parameters& p, double loc, double scale) {
  if (std::isnan(x)) return x;
  poll_interrupt();
  const auto [heavy, light] = std::minmax(p.df_epoch, p.df_ensemble);
  const double log_sigma =
      log_numerator_ratio(p.df_epoch, p.m) + log_numerator_ratio(p.df_ensemble, p.M);
  const double t = 2 * log_distance(x, loc, scale) - (kLog2 + log_sigma);
  return Markovian(p.N / 2, heavy / 2, light / 2, 0.5).log_generator(t) -
         (kLog2Pi + log_sigma) / 2 - std::log(scale);
}

void evaluate_batch(Varying x, const PointParameters& p, std::size_t first, std::size_t n,
                    FirstRefusal& refusal, double* out) {
  double nu[kBatch], eta[kBatch], kappa[kBatch], z[kBatch], variance[kBatch], constant[kBatch];
  bool valid[kBatch];
  for (std::size_t i = 0; i < n; ++i) {
    try {
      const Parameters own = checked_at(p, first + i);
      const double epoch = 1 / own.df_epoch, ensemble = 1 / own.df_ensemble,
                   scale = p.scale[first + i];
      const double sigma = (epoch ? own.m * epoch : 1) * (ensemble ? own.M * ensemble : 1);
      const double distance = x[first + i] - p.loc[first + i], twice = 2 * sigma * (scale * scale);
      nu[i] = 2 / own.N, eta[i] = 2 * std::min(epoch, ensemble),
      kappa[i] = 2 * std::max(epoch, ensemble);
      // Within these bounds no product above or below has lost digits.
      const bool usual = sigma > 1e-50 && sigma < 1e50 && own.m > 1e-50 && own.M > 1e-50 &&
                         twice > 1e-200 && twice < 1e200;
      z[i] = usual ? distance * distance / twice : 0;
      variance[i] = usual ? kPi * twice : 1;
      valid[i] = true;
    } catch (const std::invalid_argument& error) {
      refusal.note(first + i, error.what());
      nu[i] = eta[i] = kappa[i] = z[i] = 0, variance[i] = 1;
      valid[i] = false;
    }
  }
  kernels<PointKernels>().mixture_constants(nu, eta, kappa, 0.5, n, constant);
  kernels<PointKernels>().log_mixture(nu, eta, kappa, z, 0.5, kTolerance, n, z);
  kernels<ElementaryKernels>().logarithm(variance, n, variance);
  for (std::size_t i = 0, at = first; i < n; ++i, ++at) {
    const double value = z[i] + (constant[i] - variance[i] / 2);
    out[at] = !std::isnan(value) || !valid[i]
                  ? value
                  : careful_log_density(x[at], checked_at(p, at), p.loc[at], p.scale[at]);
  }
}

}  // namespace

std::string direct_log_density(Varying x, const PointParameters& parameters, std::size_t n,
                               double* out) {
  FirstRefusal refusal;
  parallel_for(n, 4 * kBatch, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; i += kBatch)
      evaluate_batch(x, parameters, i, std::min(kBatch, end - i), refusal, out);
  });
  return refusal.cause();
}

}  // namespace nonstat::core
