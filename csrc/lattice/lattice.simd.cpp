#include "lattice/lattice.simd.hpp"

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

// The rows of a jet, as lattice/jet.hpp orders them.
enum Row { kValue, kNu, kEta, kKappa, kU, kNuNu, kNuEta, kEtaEta };
constexpr int kKappaKappa = 10, kKappaU = 13, kUU = 14;

// log(1 + x) = x - quadratic x^2 = x - x^2 / 2 + cubic x^3, from that logarithm and 1 / x.
struct LogRemainders {
  Vec quadratic, cubic;

  LogRemainders() = default;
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

// One vector of a factor. Below e^floor it counts as 0, whatever its derivatives are, so that
// products of two factors meet neither subnormal numbers nor 0 * inf.
class Weigher {
 public:
  NONSTAT_INLINE Weigher(Vec log, std::size_t at, double floor = -300)
      : alive_(log > Vec(floor)), at_(at) {
    const Reduced e(xsimd::min(xsimd::max(log, Vec(floor)), Vec(600)));
    value_ = e.exp_r() * power_of_two(e.k);
  }

  NONSTAT_INLINE void store(double* row, Vec ratio) const {
    if (row) xsimd::select(alive_, value_ * ratio, Vec(0)).store_unaligned(row + at_);
  }

 private:
  Mask alive_;
  Vec value_;
  std::size_t at_;
};

constexpr double kLargestExponent = 700;  // e^x overflows just above it

NONSTAT_INLINE Vec capped_exp(Vec x) { return exp(xsimd::min(x, Vec(kLargestExponent))); }

// log(1 + e^t), given capped_exp(t).
NONSTAT_INLINE Vec softplus_from(Vec t, Vec e) {
  return Log1p(e).value() + xsimd::max(t - kLargestExponent, Vec(0));
}

// at(points, capped_exp(points + shift)) gives an object with the factor's `log` and a method that
// stores its rows. It goes in two stages over a few vectors, so that the processor can overlap
// their long chains. Within those the exponentials are a geometric series.
template <class At>
NONSTAT_INLINE FactorScale fill_rows(At at, double shift, const Lattice& lattice,
                                     const FactorRows& rows) {
  constexpr std::size_t kBatch = 8;
  const Vec centre(lattice.centre), last(static_cast<double>(lattice.size - 1));
  const Vec log_centre = at(centre, capped_exp(centre + shift)).log;
  const Vec growth = exp(Vec(lattice.step * kLanes));
  const Vec reach =
      xsimd::abs(centre + shift + lattice.first) + xsimd::abs((last + 8) * lattice.step);
  const bool in_range = xsimd::all(reach < Vec(kLargestExponent));
  Vec largest(0), index = lane_numbers(), e(0);
  for (std::size_t start = 0; start < lattice.size; start += kBatch * kLanes) {
    decltype(at(e, e)) factors[kBatch];
    std::size_t count = 0;
    for (; count < kBatch && start + count * kLanes < lattice.size; ++count) {
      const Vec offset = xsimd::fma(index, Vec(lattice.step), Vec(lattice.first));
      e = count && in_range ? e * growth : capped_exp(centre + offset + shift);
      factors[count] = at(centre + offset, e);
      factors[count].log = xsimd::fma(offset, Vec(lattice.tilt), factors[count].log - log_centre);
      largest = xsimd::select((factors[count].log > largest) & (index <= last), factors[count].log,
                              largest);
      index += static_cast<double>(kLanes);
    }
    for (std::size_t i = 0; i < count; ++i)
      factors[i].store(Weigher(factors[i].log, start + i * kLanes), rows);
  }
  return {log_centre.get(0), xsimd::reduce_max(largest)};
}

// The logarithm of a factor whose derivatives are not wanted.
struct ValueAt {
  Vec log;

  NONSTAT_INLINE void store(const Weigher& weigher, const FactorRows& rows) const {
    weigher.store(rows.row[kValue], Vec(1));
  }
};

// The logarithm of Student's kernel and its derivatives, with z = e^v / (1 + kappa e^v).
struct StudentAt {
  Vec log, u, z, kappa, kappa_kappa;

  NONSTAT_INLINE void store(const Weigher& weigher, const FactorRows& rows) const {
    weigher.store(rows.row[kValue], Vec(1));
    weigher.store(rows.row[kU], u);
    weigher.store(rows.row[kKappa], kappa);
    weigher.store(rows.row[kKappaKappa], xsimd::fma(kappa, kappa, kappa_kappa));
  }

  // The remainders are those of log(1 - kappa z).
  NONSTAT_INLINE void set_shape_derivatives(double d, Vec quadratic, Vec cubic) {
    kappa = z * xsimd::fms(z, quadratic, Vec(d));
    kappa_kappa = z * z * xsimd::fnma(z + z, cubic, Vec(d));
  }
};

NONSTAT_INLINE StudentAt gaussian_at(Vec z, double d) {
  StudentAt at{-z, -z, z, {}, {}};
  at.set_shape_derivatives(d, Vec(0.5), Vec(1. / 3));
  return at;
}

// For t = v + log(kappa), e = capped_exp(t) and shape = 1 / kappa.
NONSTAT_INLINE StudentAt student_at(Vec t, Vec e, double shape, double d, bool in_kappa) {
  const Vec log = softplus_from(t, e), share = e / (1.0 + e);
  StudentAt at{-(shape + d) * log, -(shape + d) * share, share * shape, Vec(0), Vec(0)};
  if (in_kappa) {
    const LogRemainders remainders(-share, -log, -1.0 / share);
    at.set_shape_derivatives(d, remainders.quadratic, remainders.cubic);
  }
  return at;
}

FactorScale student_rows(double kappa, double d, const Lattice& lattice, const FactorRows& rows) {
  const auto fill = [&](double shift, auto at) NONSTAT_INLINED {
    const auto value = [=](Vec v, Vec e) NONSTAT_INLINED { return ValueAt{at(v, e).log}; };
    return rows.row[kU] ? fill_rows(at, shift, lattice, rows)
                        : fill_rows(value, shift, lattice, rows);
  };
  if (kappa == 0) return fill(0, [=](Vec, Vec z) NONSTAT_INLINED { return gaussian_at(z, d); });
  const double shift = builtin::log(kappa), shape = 1 / kappa;
  const bool in_kappa = rows.row[kKappa] != nullptr;
  return fill(shift, [=](Vec v, Vec e)
                         NONSTAT_INLINED { return student_at(v + shift, e, shape, d, in_kappa); });
}

void student_jets(double kappa, double d, const double* constant, const Lattice& lattice,
                  const FactorRows& rows) {
  const double start = lattice.centre + (kappa > 0 ? builtin::log(kappa) : 0), shape = 1 / kappa;
  for (std::size_t i = 0; i < lattice.size; i += kLanes) {
    const Vec t =
        xsimd::fma(lane_numbers() + static_cast<double>(i), Vec(lattice.step), Vec(start));
    const StudentAt at = kappa > 0
                             ? student_at(t, capped_exp(t), shape, d, rows.row[kKappa] != nullptr)
                             : gaussian_at(exp(t), d);
    const auto store = [&](int row, Vec value) NONSTAT_INLINED {
      if (rows.row[row]) (value + constant[row]).store_unaligned(rows.row[row] + i);
    };
    store(kValue, at.log);
    store(kU, at.u);
    store(kKappa, at.kappa);
    store(kKappaKappa, at.kappa_kappa);
    store(kKappaU, -at.z * (at.u + d));
    store(kUU, kappa > 0 ? at.u * (1.0 - kappa * at.z) : at.u);
  }
}

// The logarithm of the mixing density and its derivatives.
struct MixingAt {
  Vec log, y, nu, eta, nu_nu, nu_eta, eta_eta;

  NONSTAT_INLINE void store(const Weigher& weigher, const FactorRows& rows) const {
    weigher.store(rows.row[kValue], Vec(1));
    weigher.store(rows.row[kU], y);
    weigher.store(rows.row[kNu], nu);
    weigher.store(rows.row[kEta], eta);
    weigher.store(rows.row[kNuNu], xsimd::fma(nu, nu, nu_nu));
    weigher.store(rows.row[kNuEta], xsimd::fma(nu, eta, nu_eta));
    weigher.store(rows.row[kEtaEta], xsimd::fma(eta, eta, eta_eta));
  }
};

// With r = (e^y - 1) / (nu + eta e^y), the slope is -r, and the log density is
// log1pmx(nu r) / nu + log1pmx(-eta r) / eta. Mirroring y swaps nu and eta, so it is taken at -|y|.
NONSTAT_INLINE MixingAt log_ratio_at(Vec y, double nu, double eta, double d) {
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
          xsimd::select(left, -r, r) - d,
          xsimd::select(left, near_first, far_first),
          xsimd::select(left, far_first, near_first),
          xsimd::select(left, near_second, far_second),
          mixed,
          xsimd::select(left, far_second, near_second)};
}

// With t = y + log(n / h), the log density is n y - (n + h) L, where L = softplus(t) less its value
// at y = 0. This plain form loses about n + h roundings, and as many again with each derivative.
struct MildLogRatio {
  static constexpr double kLargestSum = 24;
  double n, h, d, shift = builtin::log(n / h), at_mode = builtin::log(1 + n / h);

  NONSTAT_INLINE MixingAt operator()(Vec y, Vec e) const {
    const Vec log = softplus_from(y + shift, e) - at_mode;
    const Vec r = xsimd::fms(e / (1.0 + e), Vec(n + h), Vec(n)), square = r * r;
    const Vec in_nu = n * xsimd::fma(log - y, Vec(n), r), in_eta = h * xsimd::fms(log, Vec(h), r);
    const Vec mixed = -(n * h / (n + h)) * square;
    return {xsimd::fms(y, Vec(n - d), (n + h) * log),
            -r - d,
            in_nu,
            in_eta,
            xsimd::fma(square - 2.0 * in_nu, Vec(n), mixed),
            mixed,
            xsimd::fma(square - 2.0 * in_eta, Vec(h), mixed)};
  }
};

// For a gamma variable of shape n, from e^y - 1 - y.
NONSTAT_INLINE MixingAt log_gamma_at(Vec y, Vec excess, double n, double d) {
  const Vec drop = n * excess, zero(0);
  return {-xsimd::fma(y, Vec(d), drop),
          -n * (excess + y) - d,
          n * drop,
          zero,
          -2 * n * n * drop,
          zero,
          zero};
}

FactorScale mixing_rows(double nu, double eta, double d, const Lattice& lattice,
                        const FactorRows& rows) {
  const auto fill = [&](double shift, auto at) NONSTAT_INLINED {
    if (rows.row[kNu] || rows.row[kEta] || rows.row[kU]) return fill_rows(at, shift, lattice, rows);
    const auto value = [=](Vec y, Vec e) NONSTAT_INLINED { return ValueAt{at(y, e).log}; };
    return fill_rows(value, shift, lattice, rows);
  };
  const double n = 1 / nu, h = 1 / eta;
  if (n + h < MildLogRatio::kLargestSum) {
    const MildLogRatio mild{n, h, d};
    return fill(mild.shift, mild);
  }
  if (eta > 0 || rows.row[kEta])
    return fill(0, [=](Vec y, Vec) NONSTAT_INLINED { return log_ratio_at(y, nu, eta, d); });
  if (n < MildLogRatio::kLargestSum)
    return fill(0,
                [=](Vec y, Vec e) NONSTAT_INLINED { return log_gamma_at(y, e - 1.0 - y, n, d); });
  return fill(0, [=](Vec y, Vec) NONSTAT_INLINED {
    const Vec inside = clamp(y, -kLargestExponent, kLargestExponent);
    return log_gamma_at(y, expm1mx(Reduced(inside), inside, Vec(1)) + (inside - y), n, d);
  });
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
  if (c.rows == 4) return correlate_rows<4>(c);
  correlate_rows<3>(c);
  if (c.rows == 3) return;
  Correlation rest = c;
  rest.rows -= 3;
  for (int r = 0; r < rest.rows; ++r) {
    rest.weights[r] = c.weights[r + 3];
    rest.sums[r] = c.sums[r + 3];
  }
  correlate(rest);
}

bool log_jets(const FactorRows& f, const double* constant, double slope, double least,
              std::size_t n, const FactorRows& out) {
  for (std::size_t at = 0; at < n; at += kLanes) {
    const Vec value = Vec::load_unaligned(f.row[kValue] + at);
    const Vec index = lane_numbers() + static_cast<double>(at);
    if (!xsimd::all((value > Vec(least)) | (index >= Vec(static_cast<double>(n))))) return false;
    const Vec line = xsimd::fma(index, Vec(slope), Vec(constant[kValue]));
    (log(value) + line).store_unaligned(out.row[kValue] + at);
    if (!f.row[kU]) continue;
    const Vec inverse = 1.0 / value;
    Vec first[kJetVariables];
    for (int row = kNu; row <= kU; ++row) {
      first[row - kNu] = Vec::load_unaligned(f.row[row] + at) * inverse;
      if (out.row[row]) (first[row - kNu] + constant[row]).store_unaligned(out.row[row] + at);
    }
    for (int j = 0; f.row[kUU] && j < kJetVariables; ++j) {
      for (int i = 0; i <= j; ++i) {
        const int row = kNuNu + j * (j + 1) / 2 + i;
        if (!out.row[row]) continue;
        const Vec second =
            xsimd::fnma(first[i], first[j], Vec::load_unaligned(f.row[row] + at) * inverse);
        (second + constant[row]).store_unaligned(out.row[row] + at);
      }
    }
  }
  return true;
}

void exp_jets(const FactorRows& l, double offset, double slope, double floor, std::size_t n) {
  for (std::size_t at = 0; at < n; at += kLanes) {
    const auto load = [&](int row) NONSTAT_INLINED { return Vec::load_unaligned(l.row[row] + at); };
    const Vec line = xsimd::fma(lane_numbers() + static_cast<double>(at), Vec(slope), Vec(offset));
    const Weigher weigher(load(kValue) + line, at, floor);
    NONSTAT_UNROLL(4)
    for (int j = kNu; j <= kU; ++j) {
      for (int i = kNu; i <= j; ++i) {
        const int row = kU + j * (j - 1) / 2 + i;
        if (l.row[row]) weigher.store(l.row[row], xsimd::fma(load(i), load(j), load(row)));
      }
    }
    for (int j = kNu; j <= kU; ++j) {
      if (l.row[j]) weigher.store(l.row[j], load(j));
    }
    weigher.store(l.row[kValue], Vec(1));
  }
}

}  // namespace

NONSTAT_KERNELS(LatticeKernels, student_rows, student_jets, mixing_rows, correlate, log_jets,
                exp_jets)

}  // namespace nonstat::core
