#include "joint/joint_density.hpp"

#include <climits>
#include <stdexcept>

#include "joint/rows.simd.hpp"
#include "model/parameters.hpp"
#include "runtime/errors.hpp"
#include "runtime/numbers.hpp"
#include "runtime/parallel.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {
namespace {

// Within these, neither q nor C^-1 (r - mean) has met the ends of the range of doubles.
constexpr double kLeastSquare = 1e-200, kLargestSquare = 1e200;
constexpr std::size_t kBlockEntries = 2048;  // with the tables, they stay in the first-level cache
// Multiplications in a range: enough to repay a thread, and few enough to poll for interrupts.
constexpr std::size_t kRangeWork = 1 << 20;
constexpr std::size_t kRowWork = 64;  // what a row costs besides, in the same unit

// A few rows get a strip of one widest vector.
std::size_t strip_width(std::size_t rows) { return rows <= kPadding ? kPadding : kRowStrip; }

template <class T>
Rows<T> some(const Rows<T>& rows, std::size_t first, std::size_t most) {
  return {rows.data + static_cast<std::ptrdiff_t>(first) * rows.row_step,
          std::min(most, rows.count - first), rows.row_step, rows.position_step};
}

}  // namespace

JointDensity::JointDensity(std::shared_ptr<const Model> model, std::size_t K, const double* root,
                           const double* mean)
    : model_(std::move(model)),
      law_(model_->law(checked_dim(static_cast<double>(K), 1))),
      root_(K * K),
      mean_(mean, mean + K) {
  long double log_root_det = 0;
  for (std::size_t i = 0; i < K; ++i) {
    checked_finite("the mean", mean[i]);
    for (std::size_t j = 0; j < i; ++j) {
      root_[i * K + j] = root_[j * K + i] = checked_finite("the Cholesky factor", root[i * K + j]);
    }
    const double diagonal = checked_positive("the Cholesky factor's diagonal", root[i * K + i]);
    root_[i * K + i] = checked_finite("the reciprocal of that diagonal", 1 / diagonal);
    log_root_det += std::log(diagonal);
  }
  log_root_det_ = static_cast<double>(log_root_det);
}

Triangle JointDensity::forward(const double* centre) const {
  const auto K = static_cast<std::ptrdiff_t>(size());
  return {root_.data(), K, K, 1, centre};
}

// The transpose is lower triangular too, when read from its last entry.
Triangle JointDensity::backward() const {
  const auto K = static_cast<std::ptrdiff_t>(size());
  return {&root_.back(), K, -K, -1, nullptr};
}

const Weight& JointDensity::weight() const {
  return weight_.get([&] { return std::make_unique<Weight>(*model_, law_->dim()); });
}

void JointDensity::from_squares(RowFunction function, double* q, std::size_t n) const {
  for (std::size_t start = 0; start < n; start += kBlock) {
    double* const x = q + start;
    const std::size_t size = std::min(kBlock, n - start);
    kernels<ElementaryKernels>().keep_between(kLeastSquare, kLargestSquare, size, x);
    if (function == RowFunction::gradient) {
      weight()(x, size, x);
    } else if (function == RowFunction::log_mahalanobis) {
      for (std::size_t i = 0; i < size; ++i) x[i] = std::log(x[i]);
    } else if (function != RowFunction::mahalanobis) {
      law_->generator().table(1)({0, 1, false, -log_root_det_}, x, size, x);
      if (function == RowFunction::pdf) kernels<ElementaryKernels>().exp(x, 1, 0, size, x);
    }
  }
}

// What from_squares would give, for any row. It is whitened anew at a scale near 1, and for the
// gradient left in `whitened` at unit length.
template <class T>
double JointDensity::extreme_row(RowFunction function, const T* row, std::ptrdiff_t step,
                                 double* whitened, std::size_t width) const {
  const std::size_t K = size();
  const auto entry = [&](std::size_t k) -> double {
    return row[static_cast<std::ptrdiff_t>(k) * step];
  };
  bool infinite = false, halve = false;
  for (std::size_t k = 0; k < K; ++k) {
    if (std::isnan(entry(k))) return kNaN;
    infinite |= std::isinf(entry(k));
    halve |= std::isinf(entry(k) - mean_[k]);
  }
  const auto centred = [&](std::size_t k) {
    return halve ? entry(k) / 2 - mean_[k] / 2 : entry(k) - mean_[k];
  };
  int exponent = INT_MIN;
  for (std::size_t k = 0; k < K && !infinite; ++k) {
    if (centred(k) == 0) continue;
    exponent = std::max(exponent, std::ilogb(centred(k)) + std::ilogb(root_[k * K + k]));
  }

  double square = infinite ? kInf : 0;  // q = square * 4^exponent
  if (exponent == INT_MIN) {
    exponent = 0;
  } else {
    const Strips strip(K * kPadding);
    for (std::size_t k = 0; k < K; ++k) {
      std::fill_n(strip.data() + k * kPadding, kPadding, std::ldexp(centred(k), -exponent));
    }
    double squares[kPadding];
    kernels<RowKernels>().substitute(forward(nullptr), strip.data(), kPadding, 1, squares);
    square = squares[0];
    if (!std::isnormal(square)) throw AccuracyError("C is too near a singular matrix for this row");
    exponent += halve;
    const double length = std::sqrt(square);
    for (std::size_t k = 0; k < K; ++k) whitened[k * width] = strip.data()[k * kPadding] / length;
  }

  if (function == RowFunction::mahalanobis) return std::ldexp(square, 2 * exponent);
  const double log_q = std::log(square) + 2 * kLog2 * exponent;
  if (function == RowFunction::log_mahalanobis) return log_q;
  if (function == RowFunction::gradient) {
    if (square == 0) return 0;  // by symmetry, even at a pole or a cusp
    double log_weight;
    weight().log_of_log(&log_q, 1, &log_weight);
    return std::exp(log_weight + log_q / 2);
  }
  const Generator& generator = law_->generator();
  const double log = generator.curve()(log_q - generator.shift()) - log_root_det_;
  return function == RowFunction::pdf ? std::exp(log) : log;
}

template <class T>
void JointDensity::block(RowFunction function, const Rows<T>& rows, double* strips, T* out) const {
  const std::size_t K = size(), n = rows.count, width = strip_width(n);
  const bool gradient = function == RowFunction::gradient;
  const auto step = static_cast<std::ptrdiff_t>(width);
  // Only the gradient comes back to the whitened rows; otherwise one strip serves all.
  const auto strip = [&](std::size_t i) { return strips + (gradient ? (i - i % width) * K : 0); };
  double values[kBlock];
  for (std::size_t i = 0; i < n; i += kRowStrip) {
    const Rows<T> part = some(rows, i, kRowStrip);
    fill_strip(part, K, width, strip(i));
    kernels<RowKernels>().substitute(forward(mean_.data()), strip(i), step, part.count, values + i);
  }
  from_squares(function, values, n);
  if (kernels<ElementaryKernels>().keep_between(-kInf, kInf, n, values)) {
    for (std::size_t i = 0; i < n; ++i) {
      if (!std::isnan(values[i])) continue;
      values[i] = extreme_row(function, some(rows, i, 1).data, rows.position_step,
                              strip(i) + i % width, width);
    }
  }
  if (!gradient) {
    for (std::size_t i = 0; i < n; ++i) out[i] = static_cast<T>(values[i]);
    return;
  }
  for (std::size_t first = 0; first < n; first += kRowStrip) {
    const std::size_t count = std::min(kRowStrip, n - first);
    double unused[kRowStrip];
    kernels<RowKernels>().substitute(backward(), strip(first) + (K - 1) * width, -step, count,
                                     unused);
    empty_strip(strip(first), K, width, values + first, count, out + first * K);
  }
}

template <class T>
void JointDensity::evaluate(RowFunction function, const Rows<T>& rows, T* out) const {
  const bool gradient = function == RowFunction::gradient;
  const std::size_t K = size(), results = gradient ? K : 1;
  const std::size_t strips =
      std::clamp<std::size_t>(kBlockEntries / (results * kRowStrip), 1, kBlock / kRowStrip);
  const std::size_t length = strips * kRowStrip;
  const auto range = [&](std::size_t begin, std::size_t end) {
    const Strips room(K *
                      (gradient && end - begin > kRowStrip ? length : strip_width(end - begin)));
    for (std::size_t i = begin; i < end; i += length) {
      block(function, some(rows, i, std::min(length, end - i)), room.data(), out + i * results);
    }
  };
  const std::size_t grain = length * (1 + kRangeWork / (length * (kRowWork + K * K / 2)));
  if (rows.count <= grain) return range(0, rows.count);  // spares one row the cost of a closure
  parallel_for(rows.count, grain, range);
}

template void JointDensity::evaluate(RowFunction, const Rows<double>&, double*) const;
template void JointDensity::evaluate(RowFunction, const Rows<float>&, float*) const;

}  // namespace nonstat::core
