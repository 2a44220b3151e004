#include "lattice/lattice.simd.hpp"

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

// The rows of a jet, as lattice/jet.hpp orders them.
enum Row { kValue, kNu, kEta, kKappa, kU };
NONSTAT_INLINE int second_row(int i, int j) { return kU + j * (j - 1) / 2 + i; }

constexpr double kLargestExponent = 700;                  // e^x overflows just above it
constexpr double kLargestPower = 1.0142320547350045e304;  // e^700

NONSTAT_INLINE Vec indices(std::size_t at) { return lane_numbers() + static_cast<double>(at); }
NONSTAT_INLINE void store(Vec value, double* row, std::size_t at) {
  if (row) value.store_unaligned(row + at);
}

// out = f(in...) in whole vectors.
template <class F, class... In>
NONSTAT_INLINE void map_padded(std::size_t n, double* out, F f, In... in) {
  for (std::size_t at = 0; at < n; at += kLanes)
    f(Vec::load_unaligned(in + at)...).store_unaligned(out + at);
}

// A function of two variables a and b, with its derivatives.
struct PairJet {
  Vec value, a, b, aa, ab, bb;
};

// Writes jet_at(x, e^(x + shift)) to the rows of the variable kA and the next. Eight vectors in a
// row take their exponentials from a geometric series.
template <int kA, class JetAt>
NONSTAT_INLINE void write_jets(JetAt jet_at, double shift, double first, double step, std::size_t n,
                               const FactorRows& rows) {
  const Vec growth = exp(Vec(step * kLanes));
  const Vec reach = xsimd::abs(Vec(first + shift)) + xsimd::abs(indices(n) * step);
  const std::size_t renewal = xsimd::all(reach < Vec(kLargestExponent)) ? 8 * kLanes : kLanes;
  double *const value = rows.row[kValue], *const a = rows.row[kA], *const b = rows.row[kA + 1];
  double *const aa = rows.row[second_row(kA, kA)], *const ab = rows.row[second_row(kA, kA + 1)];
  double* const bb = rows.row[second_row(kA + 1, kA + 1)];
  // Each order has its own copy of the loop, without the work for the higher ones.
  const auto write = [&](int order) NONSTAT_INLINED {
    Vec e(0);
    for (std::size_t at = 0; at < n; at += kLanes) {
      const Vec x = xsimd::fma(indices(at), Vec(step), Vec(first));
      e = at & (renewal - 1) ? e * growth : exp(x + shift);
      const PairJet jet = jet_at(x, e);
      jet.value.store_unaligned(value + at);
      if (order == 0) continue;
      store(jet.a, a, at);
      store(jet.b, b, at);
      if (order == 1) continue;
      store(jet.aa, aa, at);
      store(jet.ab, ab, at);
      store(jet.bb, bb, at);
    }
  };
  aa || bb ? write(2) : a || b ? write(1) : write(0);
}

// softplus(t) and its slope, from e^t.
struct Softplus {
  Vec value, share;

  NONSTAT_INLINE Softplus(Vec t, Vec e) {
    e = xsimd::min(e, Vec(kLargestPower));
    if (xsimd::all(e < Vec(1. / 64))) {  // nine terms then reach rounding
      value =
          e * polynomial(e, 1., -1. / 2, 1. / 3, -1. / 4, 1. / 5, -1. / 6, 1. / 7, -1. / 8, 1. / 9);
    } else {
      value = Log1p(e).value() + xsimd::max(t - kLargestExponent, Vec(0));
    }
    share = e / (1.0 + e);
  }
};

// log(1 + x) = x - quadratic x^2 = x - x^2 / 2 + cubic x^3, from that logarithm and 1 / x.
struct LogRemainders {
  Vec quadratic, cubic;

  NONSTAT_INLINE LogRemainders(Vec x, Vec log, Vec inverse) {
    // Below 1/16 thirteen terms reach rounding; above it the differences lose 16 roundings.
    const auto near = xsimd::abs(x) < Vec(1. / 16);
    const Vec w = x * x;
    const Vec series =
        xsimd::fnma(x, polynomial(w, 1. / 4, 1. / 6, 1. / 8, 1. / 10, 1. / 12, 1. / 14),
                    polynomial(w, 1. / 3, 1. / 5, 1. / 7, 1. / 9, 1. / 11, 1. / 13, 1. / 15));
    quadratic =
        xsimd::select(near, xsimd::fnma(x, series, Vec(0.5)), (x - log) * inverse * inverse);
    cubic = xsimd::select(near, series, (0.5 - quadratic) * inverse);
  }
};

void student_jets(double kappa, double d, double first, double step, std::size_t n,
                  const FactorRows& rows) {
  const auto gaussian = [=](Vec, Vec z) NONSTAT_INLINED {
    return PairJet{-z, z * (0.5 * z - d), -z, z * z * (d - 2. / 3 * z), z * (z - d), -z};
  };
  if (kappa == 0) return write_jets<kKappa>(gaussian, 0, first, step, n, rows);
  const double shift = builtin::log(kappa), shape = 1 / kappa;
  const bool in_kappa = rows.row[kKappa] != nullptr;
  // With z = e^v / (1 + kappa e^v), the remainders are those of log(1 - kappa z).
  const auto student = [=](Vec v, Vec e) NONSTAT_INLINED {
    const Softplus log(v + shift, e);
    const Vec z = log.share * shape, u = -(shape + d) * log.share, zero(0);
    PairJet jet{-(shape + d) * log.value, zero, u, zero, -z * (u + d), u * (1.0 - log.share)};
    if (!in_kappa) return jet;
    const LogRemainders remainders(-log.share, -log.value, -1.0 / log.share);
    jet.a = z * xsimd::fms(z, remainders.quadratic, Vec(d));
    jet.aa = z * z * xsimd::fnma(z + z, remainders.cubic, Vec(d));
    return jet;
  };
  write_jets<kKappa>(student, shift, first, step, n, rows);
}

// With r = (e^y - 1) / (nu + eta e^y), the slope is -r, and the log density is
// log1pmx(nu r) / nu + log1pmx(-eta r) / eta. Mirroring y swaps nu and eta, so it is taken at -|y|.
NONSTAT_INLINE PairJet log_ratio_at(Vec y, double nu, double eta, double d) {
  const auto left = y <= Vec(0);
  const Vec own = xsimd::select(left, Vec(nu), Vec(eta)),
            other = xsimd::select(left, Vec(eta), Vec(nu));
  const Vec distance = xsimd::min(xsimd::abs(y), Vec(kLargestExponent));
  const Reduced e(distance);
  const Vec up = power_of_two(e.k), down = power_of_two(-e.k);
  const Vec rise = e.r + (e.even + e.odd), fall = (e.even - e.odd) - e.r;
  const Vec drop = xsimd::fma(down, fall, down - 1.0), gain = xsimd::fma(up, rise, up - 1.0);
  const Vec below = xsimd::fma(other, xsimd::fma(down, fall, down), own);
  const Vec r = drop / below, inverse_r = below / drop;
  const double inverse_sum = 1 / (nu + eta), n = 1 / nu, h = 1 / eta;
  const Vec near_x = own * r, far_x = -other * r;
  const Vec near_log = (distance - xsimd::abs(y)) - Log1p(own * inverse_sum * gain).value();
  const LogRemainders near(near_x, near_log, inverse_r * xsimd::select(left, Vec(n), Vec(h)));
  const LogRemainders far(far_x, Log1p(far_x).value(),
                          -inverse_r * xsimd::select(left, Vec(h), Vec(n)));
  const Vec near_first = r * (r * near.quadratic), far_first = r * (r * far.quadratic);
  const Vec square = r * r, mixed = -inverse_sum * square;
  const Vec near_second = xsimd::fma(square, 2.0 * r * near.cubic, mixed);
  const Vec far_second = xsimd::fnma(square, 2.0 * r * far.cubic, mixed);
  return {xsimd::fms(r, xsimd::fms(far_x, far.quadratic, near_x * near.quadratic), d * y),

          xsimd::select(left, near_first, far_first),
          xsimd::select(left, far_first, near_first),
          xsimd::select(left, near_second, far_second),
          mixed,
          xsimd::select(left, far_second, near_second)};
}

void mixing_jets(double nu, double eta, double d, double first, double step, std::size_t size,
                 const FactorRows& rows) {
  // The plain forms lose about n + h roundings, and as many again with each derivative.
  constexpr double kMild = 24;
  const double n = 1 / nu, h = 1 / eta;
  if (n + h < kMild) {
    // n y - (n + h) L, where L is softplus(y + log(n / h)) less its value at y = 0.
    const double shift = builtin::log(n / h), at_mode = builtin::log(1 + n / h);
    const auto plain = [=](Vec y, Vec e) NONSTAT_INLINED {
      const Softplus turn(y + shift, e);
      const Vec log = turn.value - at_mode, r = xsimd::fms(turn.share, Vec(n + h), Vec(n));
      const Vec in_nu = n * xsimd::fma(log - y, Vec(n), r), in_eta = h * xsimd::fms(log, Vec(h), r);
      const Vec square = r * r, mixed = -(n * h / (n + h)) * square;
      return PairJet{
          xsimd::fms(y, Vec(n - d), (n + h) * log), in_nu, in_eta,
          n * (square - 2.0 * in_nu) + mixed,       mixed, h * (square - 2.0 * in_eta) + mixed};
    };
    return write_jets<kNu>(plain, shift, first, step, size, rows);
  }
  const bool rising = eta == 0 && !rows.row[kEta];
  if (!rising && (nu > 0 || rows.row[kNu])) {
    const auto ratio = [=](Vec y, Vec) NONSTAT_INLINED { return log_ratio_at(y, nu, eta, d); };
    return write_jets<kNu>(ratio, 0, first, step, size, rows);
  }
  // One gamma variable alone, at x = y or x = -y, needs no logarithm.
  const double sign = rising ? 1 : -1, shape = rising ? n : h;
  const auto gamma = [=](Vec x, Vec e) NONSTAT_INLINED {
    const Vec inside = clamp(x, -kLargestExponent, kLargestExponent);
    const Vec excess =
        shape < kMild ? e - 1.0 - x : expm1mx(Reduced(inside), inside, Vec(1)) + (inside - x);
    const Vec drop = shape * excess, slope = shape * drop, bend = -2 * shape * slope;
    return PairJet{-xsimd::fma(x, Vec(sign * d), drop), slope, slope, bend, bend, bend};
  };
  write_jets<kNu>(gamma, 0, sign * first, sign * step, size, rows);
}

double add_line(double* row, double offset, double slope, std::size_t n) {
  const Vec none(-builtin::kInf), size(static_cast<double>(n));
  Vec largest = none;
  for (std::size_t at = 0; at < n; at += kLanes) {
    const Vec sum =
        Vec::load_unaligned(row + at) + xsimd::fma(indices(at), Vec(slope), Vec(offset));
    sum.store_unaligned(row + at);
    largest = xsimd::max(largest, xsimd::select((sum > none) & (indices(at) < size), sum, none));
  }
  return xsimd::reduce_max(largest);
}

// A term below the floor is 0 whatever its derivatives are, so that no product meets 0 * inf.
void exp_jets(const FactorRows& l, double scale, double floor, std::size_t n) {
  const auto exponential = [=](Vec log) NONSTAT_INLINED {
    const Reduced e(xsimd::min(log - scale, Vec(kLargestExponent)));
    return xsimd::select(log - scale > Vec(floor), e.exp_r() * power_of_two(e.k), Vec(0));
  };
  const auto times = [](Vec value, Vec ratio) NONSTAT_INLINED {
    return xsimd::select(value > Vec(0), value * ratio, Vec(0));
  };
  const auto second = [=](Vec value, Vec a, Vec b, Vec ab)
                          NONSTAT_INLINED { return times(value, xsimd::fma(a, b, ab)); };
  map_padded(n, l.row[kValue], exponential, l.row[kValue]);
  for (int j = kU; j >= kNu; --j) {
    if (!l.row[j]) continue;
    for (int i = kNu; i <= j; ++i) {
      double* const row = l.row[second_row(i, j)];
      if (row && l.row[i]) map_padded(n, row, second, l.row[kValue], l.row[i], l.row[j], row);
    }
    map_padded(n, l.row[j], times, l.row[kValue], l.row[j]);
  }
}

// kRows x kWidth sums stay in registers. The taps go in steps of a whole vector, so that the
// kernel's vectors only move up by one; each would else be loaded kWidth times, across two cache
// lines.
template <int kRows, int kWidth>
NONSTAT_INLINE void correlate_block(const Correlation& c, std::size_t at) {
  Vec sum[kRows][kWidth];
  for (int r = 0; r < kRows; ++r) {
    for (int w = 0; w < kWidth; ++w) sum[r][w] = Vec::load_unaligned(c.sums[r] + at + w * kLanes);
  }
  // Only these taps meet a part of the kernel that is not 0.
  const std::size_t stop = at + kWidth * kLanes;
  std::size_t begin = c.begin > stop ? c.begin - stop : 0, end = c.end > at ? c.end - at : 0;
  std::size_t leap = kLanes;
  if (c.skip > 1) {
    begin /= c.skip;
    end = end / c.skip + 1;
    leap = kLanes % c.skip ? c.taps : kLanes / c.skip;
  }
  if (end > c.taps) end = c.taps;
  for (std::size_t first = begin; first < begin + leap && first < end; ++first) {
    const double* kernel = c.kernel + at + first * c.skip;
    Vec k[kWidth];
    for (int w = 1; w < kWidth; ++w) k[w] = Vec::load_unaligned(kernel + (w - 1) * kLanes);
    for (std::size_t j = first; j < end; j += leap, kernel += kLanes) {
      for (int w = 1; w < kWidth; ++w) k[w - 1] = k[w];
      k[kWidth - 1] = Vec::load_unaligned(kernel + (kWidth - 1) * kLanes);
      for (int r = 0; r < kRows; ++r) {
        const Vec weight(c.weights[r][j * c.stride]);
        for (int w = 0; w < kWidth; ++w) sum[r][w] = xsimd::fma(weight, k[w], sum[r][w]);
      }
    }
  }
  for (int r = 0; r < kRows; ++r) {
    for (int w = 0; w < kWidth; ++w) sum[r][w].store_unaligned(c.sums[r] + at + w * kLanes);
  }
}

template <int kRows, int kWidth>
NONSTAT_INLINE void correlate_up_to(const Correlation& c, std::size_t at, std::size_t width) {
  if (width == kWidth) return correlate_block<kRows, kWidth>(c, at);
  if constexpr (kWidth > 1) correlate_up_to<kRows, kWidth - 1>(c, at, width);
}

// In blocks of even width, each as wide as the registers allow.
template <int kRows>
void correlate_rows(const Correlation& c) {
  constexpr int kWidest = kRows == 1 ? 7 : kLanes == 8 ? 4 : 6 - kRows;
  std::size_t vectors = (c.size + kLanes - 1) / kLanes, at = 0;
  for (std::size_t blocks = (vectors + kWidest - 1) / kWidest; blocks; --blocks) {
    const std::size_t width = (vectors + blocks - 1) / blocks;
    correlate_up_to<kRows, kWidest>(c, at, width);
    vectors -= width;
    at += width * kLanes;
  }
}

void correlate(const Correlation& c) {
  if (c.size == 1 && c.stride == 1) {  // the taps go in the lanes
    for (int r = 0; r < c.rows; ++r) *c.sums[r] += dot(c.weights[r], c.kernel, c.taps);
    return;
  }
  if (c.rows == 1) return correlate_rows<1>(c);
  if (c.rows == 2) return correlate_rows<2>(c);

  correlate_rows<3>(c);
  if (c.rows == 3) return;
  Correlation rest = c;
  rest.rows -= 3;
  for (int r = 0; r < 3; ++r) {
    rest.weights[r] = c.weights[r + 3];
    rest.sums[r] = c.sums[r + 3];
  }
  correlate(rest);
}

bool log_jets(const FactorRows& f, const double* constant, double slope, double least,
              std::size_t n, const FactorRows& out) {
  double* const inverse = f.row[kValue];
  for (std::size_t at = 0; at < n; at += kLanes) {
    const Vec value = Vec::load_unaligned(inverse + at), index = indices(at);
    if (!xsimd::all((value > Vec(least)) | (index >= Vec(static_cast<double>(n))))) return false;
    store(log(value) + xsimd::fma(index, Vec(slope), Vec(constant[kValue])), out.row[kValue], at);
    if (f.row[kU]) (1.0 / value).store_unaligned(inverse + at);
  }
  const auto product = [](Vec a, Vec b) NONSTAT_INLINED { return a * b; };
  for (int j = kNu; j <= kU; ++j) {
    if (!f.row[j]) continue;
    const auto shifted = [c = constant[j]](Vec mean) NONSTAT_INLINED { return mean + c; };
    map_padded(n, f.row[j], product, f.row[j], inverse);
    if (out.row[j]) map_padded(n, out.row[j], shifted, f.row[j]);
    for (int i = kNu; i <= j; ++i) {
      const int row = second_row(i, j);
      const auto covariance = [c = constant[row]](Vec sum, Vec by, Vec a, Vec b)
                                  NONSTAT_INLINED { return xsimd::fnma(a, b, sum * by) + c; };
      if (f.row[i] && f.row[row] && out.row[row])
        map_padded(n, out.row[row], covariance, f.row[row], inverse, f.row[i], f.row[j]);
    }
  }
  return true;
}

}  // namespace

NONSTAT_KERNELS(LatticeKernels, student_jets, mixing_jets, add_line, exp_jets, correlate, log_jets)

}  // namespace nonstat::core
