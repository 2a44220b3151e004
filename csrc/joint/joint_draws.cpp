// The part of JointDensity that makes draws.
#include "joint/joint_density.hpp"
#include "laws/maps.simd.hpp"
#include "runtime/parallel.hpp"

namespace nonstat::core {

void JointDensity::correlate(const double* g, std::size_t n, double* rows) const {
  const std::size_t K = size();
  constexpr std::size_t kRangeWork = 1 << 18;  // multiplications, enough to repay a thread
  parallel_for(n, 1 + kRangeWork / (K * K), [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      double* const row = rows + i * K;
      std::fill_n(row, K, 0.0);
      for (std::size_t j = 0; j < K; ++j) {
        const double* const column = &root_[j * K];  // from its diagonal on
        const double factor = g[i * K + j];
        row[j] += factor / column[j];
        for (std::size_t k = j + 1; k < K; ++k) row[k] += factor * column[k];
      }
    }
  });
}

void JointDensity::to_draws(const double* p, const double* g, std::size_t n, double* rows) const {
  const std::size_t K = size();
  parallel_for(n, 8 * kBlock, [&](std::size_t begin, std::size_t end) {
    for (std::size_t first = begin; first < end; first += kBlock) {
      const std::size_t count = std::min(kBlock, end - first);
      double log_q[kBlock];
      kernels<MapKernels>().odds(p + first, false, count, log_q);
      law_->quantile().table(1)({0, 1, false, law_->logit().shift()}, log_q, count, log_q);
      for (std::size_t i = first; i < first + count; ++i) {
        double square = 0;
        for (std::size_t k = 0; k < K; ++k) square += g[i * K + k] * g[i * K + k];
        // sqrt(q) may be out of range while the draw is not, so it comes as two factors. Two of
        // e^700 carry any entry out of range, and unlike infinity they leave 0 alone.
        const double half = std::exp(std::min(log_q[i - first] / 4, 700.0));
        const double unit = square > 0 ? 1 / std::sqrt(square) : 0;
        double* const row = rows + i * K;
        for (std::size_t k = 0; k < K; ++k) row[k] = row[k] * unit * half * half + mean_[k];
      }
    }
  });
}

}  // namespace nonstat::core
