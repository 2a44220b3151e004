#include "boxes/separation.simd.hpp"

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

// Every step is a loop over several vectors, whose long chains of operations then overlap.
constexpr std::size_t kChains = 4;
using Chains = Vec[kChains];
#define NONSTAT_EACH_CHAIN _Pragma("GCC unroll 4") for (std::size_t w = 0; w < kChains; ++w)

constexpr double kInverseRoot2Pi = 0.39894228040143267794;

NONSTAT_INLINE void normal_series(const double* powers, const Chains& t, Chains& out) {
  Chains odd, square;
  NONSTAT_EACH_CHAIN {
    out[w] = Vec(powers[kNormalTerms - 2]);
    odd[w] = Vec(powers[kNormalTerms - 1]);
    square[w] = t[w] * t[w];
  }
  for (int k = kNormalTerms - 4; k >= 0; k -= 2) {
    NONSTAT_EACH_CHAIN {
      out[w] = xsimd::fma(out[w], square[w], Vec(powers[k]));
      odd[w] = xsimd::fma(odd[w], square[w], Vec(powers[k + 1]));
    }
  }
  NONSTAT_EACH_CHAIN out[w] = xsimd::fma(odd[w], t[w], out[w]);
}

// Phi(-|x|) e^(x^2 / 2)
NONSTAT_INLINE void scaled_tail(const NormalSeries& series, const Chains& x, Chains& out) {
  Chains inverse, t;
  NONSTAT_EACH_CHAIN {
    inverse[w] = 1.0 / (xsimd::abs(x[w]) + kTailPole);
    t[w] = xsimd::fnma(inverse[w], Vec(2 * kTailPole), Vec(1));
  }
  normal_series(series.tail, t, out);
  NONSTAT_EACH_CHAIN out[w] *= inverse[w];
}

// Newton's method beyond the reach of the series. From this start, two steps reach rounding.
void far_quantile(const NormalSeries& series, const Chains& root, Chains& x) {
  Chains far, at, tail;
  NONSTAT_EACH_CHAIN {
    far[w] = xsimd::max(root[w], Vec(kQuantileReach));
    at[w] = far[w] - log(far[w] / kInverseRoot2Pi) / far[w];
  }
  for (int step = 0; step < 2; ++step) {
    scaled_tail(series, at, tail);
    NONSTAT_EACH_CHAIN {
      const Vec miss = log(tail[w]) + 0.5 * (far[w] - at[w]) * (far[w] + at[w]);
      at[w] += miss * tail[w] / kInverseRoot2Pi;
    }
  }
  NONSTAT_EACH_CHAIN x[w] = xsimd::select(root[w] > Vec(kQuantileReach), at[w], x[w]);
}

// The x with Phi(x) = below * e^exponent, or where that passes 1/2, with Phi(-x) = above.
NONSTAT_INLINE void normal_quantile(const NormalSeries& series, const Chains& below,
                                    const Chains& exponent, const Chains& above, Chains& x) {
  Chains root, t;
  Vec largest(0);
  NONSTAT_EACH_CHAIN root[w] = log(xsimd::max(xsimd::min(below[w], above[w]), Vec(kLeastMass)));
  NONSTAT_EACH_CHAIN {
    root[w] = xsimd::sqrt(-2.0 * (root[w] + exponent[w]));
    largest = xsimd::max(largest, root[w]);
    t[w] = series.slope / (root[w] + kQuantilePole) + series.offset;
  }
  normal_series(series.quantile, t, x);
  NONSTAT_EACH_CHAIN x[w] += root[w];
  if (xsimd::any(largest > Vec(kQuantileReach))) far_quantile(series, root, x);
  NONSTAT_EACH_CHAIN x[w] = xsimd::select(below[w] < above[w], -x[w], x[w]);
}

// Phi(b) = mass * e^exponent. `beyond` is Phi(-b) for a positive b, and else 1.
NONSTAT_INLINE void mass_below(const NormalSeries& series, const Chains& b, Chains& mass,
                               Chains& exponent, Chains& beyond) {
  scaled_tail(series, b, mass);
  NONSTAT_EACH_CHAIN {
    const Vec log_bell = -0.5 * b[w] * b[w], tail = mass[w] * bounded_exp(log_bell);
    const auto positive = b[w] > Vec(0);
    mass[w] = xsimd::select(positive, 1.0 - tail, mass[w]);
    exponent[w] = xsimd::select(positive, Vec(0), log_bell);
    beyond[w] = xsimd::select(positive, tail, Vec(1));
  }
}

// The u-quantile x of a standard normal variable below b, and the mass there.
NONSTAT_INLINE void draw_below(const NormalSeries& series, const Chains& b, const Chains& u,
                               Chains& x, Chains& mass, Chains& exponent) {
  Chains below, above;
  mass_below(series, b, mass, exponent, above);
  NONSTAT_EACH_CHAIN {
    below[w] = u[w] * mass[w];
    above[w] = xsimd::fma(1.0 - u[w], mass[w], above[w]);
  }
  normal_quantile(series, below, exponent, above, x);
}

// The same between two limits, with all of the mass in its exponent.
void draw_between(const NormalSeries& series, const Chains& low, const Chains& high,
                  const Chains& width, const Chains& u, Chains& x, Chains& exponent) {
  Chains a, b, sign, mass, below, above;
  NONSTAT_EACH_CHAIN {  // mirrored to the left, where the masses are small and do not cancel
    sign[w] = xsimd::select(low[w] + high[w] > Vec(0), Vec(-1), Vec(1));
    a[w] = xsimd::min(low[w], -high[w]);
    b[w] = xsimd::min(high[w], -low[w]);
  }
  mass_below(series, b, mass, exponent, above);
  scaled_tail(series, a, below);
  NONSTAT_EACH_CHAIN {
    const Vec share = xsimd::fma(sign[w], u[w] - 0.5, Vec(0.5));
    below[w] *= bounded_exp(-0.5 * a[w] * a[w] - exponent[w]);
    mass[w] -= below[w];
    below[w] = xsimd::fma(share, mass[w], below[w]);
    above[w] = xsimd::fma(1.0 - share, mass[w], above[w]);
  }
  normal_quantile(series, below, exponent, above, x);
  NONSTAT_EACH_CHAIN {  // a narrow interval is drawn from uniformly, and weighted by the density
    const auto narrow = width[w] * (1.0 - a[w]) < Vec(kNarrowInterval);
    x[w] = xsimd::select(narrow, xsimd::fma(u[w], width[w], low[w]), sign[w] * x[w]);
    const Vec factor = xsimd::select(narrow, kInverseRoot2Pi * width[w], mass[w]);
    exponent[w] = xsimd::select(narrow, -0.5 * x[w] * x[w], exponent[w]) +
                  log(xsimd::max(factor, Vec(kLeastMass)));
  }
}

// `at` is the first of the kChains * kLanes points within the strip.
void separate_chains(const SeparatedBox& box, const BoxPoints& points, std::size_t at) {
  const auto place = [at](std::size_t k, std::size_t w) { return k * kRowStrip + at + w * kLanes; };
  Chains half, log_weight, product;
  NONSTAT_EACH_CHAIN {
    const Vec y = Vec::load_aligned(points.log_variance + place(0, w));
    half[w] = exp(clamp(-0.25 * y, -kLargestQuarter, kLargestQuarter));
    log_weight[w] = Vec::load_aligned(points.log_weight + place(0, w));
    product[w] = Vec(1);
  }
  const auto scaled = [&](double limit, std::size_t w) NONSTAT_INLINED {
    return xsimd::max(xsimd::min(limit * half[w] * half[w], Vec(kFarLimit)), Vec(-kFarLimit));
  };
  for (std::size_t k = 0; k < box.size; ++k) {
    Chains centre, u, high, x, exponent;
    NONSTAT_EACH_CHAIN centre[w] = Vec::load_aligned(points.values + place(k, w));
    for (std::size_t j = 0; j < k; ++j) {
      const Vec entry(box.factor[k * box.size + j]);
      NONSTAT_EACH_CHAIN {
        centre[w] = xsimd::fma(entry, Vec::load_aligned(points.values + place(j, w)), centre[w]);
      }
    }
    NONSTAT_EACH_CHAIN {
      const Vec index = lane_numbers() + static_cast<double>(at + w * kLanes);
      const Vec turns = xsimd::fma(index, Vec(points.step[k]), Vec(points.start[k]));
      // The tent map makes the integrand periodic. It stops short of 0 and 1, which are infinite.
      const Vec fraction = xsimd::abs(turns - ((turns + kRounder) - kRounder));
      u[w] = xsimd::fma(fraction, Vec(2 - 0x1p-50), Vec(0x1p-52));
      high[w] = scaled(box.upper[k], w) - centre[w];
    }
    if (builtin::is_inf(box.lower[k])) {
      Chains mass;
      draw_below(*box.series, high, u, x, mass, exponent);
      NONSTAT_EACH_CHAIN product[w] *= mass[w];
    } else {
      Chains low, width;
      NONSTAT_EACH_CHAIN {
        low[w] = scaled(box.lower[k], w) - centre[w];
        width[w] = scaled(box.width[k], w);
      }
      draw_between(*box.series, low, high, width, u, x, exponent);
    }
    NONSTAT_EACH_CHAIN {
      const Vec tilt = Vec::load_aligned(points.values + place(k, w));
      log_weight[w] += xsimd::fnma(tilt, xsimd::fma(tilt, Vec(0.5), x[w]), exponent[w]);
      (tilt + x[w]).store_aligned(points.values + place(k, w));
    }
    // A factor is about 1 / |limit| at the least, so that eight cannot underflow.
    if (k % 8 == 7 || k + 1 == box.size) {
      NONSTAT_EACH_CHAIN {
        log_weight[w] += log(product[w]);
        product[w] = Vec(1);
      }
    }
  }
  NONSTAT_EACH_CHAIN log_weight[w].store_aligned(points.log_weight + place(0, w));
}

void separate(const SeparatedBox& box, const BoxPoints& points) {
  for (std::size_t at = 0; at < kRowStrip; at += kChains * kLanes) separate_chains(box, points, at);
}

#undef NONSTAT_EACH_CHAIN

}  // namespace

NONSTAT_KERNELS(BoxKernels, separate)

}  // namespace nonstat::core
