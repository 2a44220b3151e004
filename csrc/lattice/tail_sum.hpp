// One tail of u as a sum over the lattice: the mixing density times the kernel's own tail, which is
// an incomplete beta function. See "Probabilities" in docs/methods.md.
#pragma once

#include "lattice/nodes.hpp"

namespace nonstat::core {
namespace {

constexpr int kWays = kOverrun / kLanes;  // vectors whose long chains the processor can overlap

// The upper tail of log(G_a / G_b) at log(1 / X), over its density there, is
// (beta + alpha X) / (1 + c_1 X / (1 + c_2 X / ...)). This is Gauss's continued fraction (DLMF
// 15.7.5) for DLMF 8.17.9. Exchanging the shapes gives the lower tail at log X.
class MillsRatio {
 public:
  NONSTAT_INLINE MillsRatio(double alpha, double beta) : alpha_(alpha), beta_(beta) {}

  NONSTAT_INLINE Vec factor(Vec X) const { return xsimd::fma(Vec(alpha_), X, Vec(beta_)); }

  // Divides each value by the continued fraction, to the absolute error `tolerance`.
  NONSTAT_INLINE void divide(const Vec (&X)[kWays], Vec (&values)[kWays], Vec tolerance) {
    // The two latest convergents are top / bottom, and differ by `gap` over both bottoms.
    Vec top[kWays][2], bottom[kWays][2], gap[kWays];
    for (int w = 0; w < kWays; ++w) {
      top[w][0] = Vec(0);
      top[w][1] = values[w];
      bottom[w][0] = bottom[w][1] = Vec(1);
      gap[w] = values[w] / tolerance;
    }
    constexpr int kMaxTerms = 1 << 15;  // a cap; the largest dim takes a quarter of it
    for (int term = 0; term < kMaxTerms; term += kRound) {
      const double* const c = coefficients(term);
      Mask open(false);
      for (int w = 0; w < kWays; ++w) {
        NONSTAT_UNROLL(4)
        for (int i = 0; i < kRound; ++i) {
          const Vec partial = c[i] * X[w];
          top[w][i % 2] = xsimd::fma(partial, top[w][i % 2], top[w][1 - i % 2]);
          bottom[w][i % 2] = xsimd::fma(partial, bottom[w][i % 2], bottom[w][1 - i % 2]);
          gap[w] *= partial;
        }
        open = open | (xsimd::abs(gap[w]) > xsimd::abs(bottom[w][0] * bottom[w][1]));
      }
      if (!xsimd::any(open)) {
        for (int w = 0; w < kWays; ++w) values[w] = top[w][1] / bottom[w][1];
        return;
      }
      if (NONSTAT_EXPECT((term + kRound) % kKept != 0, 1)) continue;
      for (int w = 0; w < kWays; ++w) {  // so that none overflows
        const Vec unit = 1.0 / bottom[w][1];
        for (int i = 0; i < 2; ++i) {
          top[w][i] *= unit;
          bottom[w][i] *= unit;
        }
        gap[w] *= unit * unit;
      }
    }
    for (Vec& value : values) value = Vec(builtin::kNaN);
  }

 private:
  static constexpr int kRound = 4;   // terms between the checks
  static constexpr int kBlock = 16;  // coefficients that are made at a time
  static constexpr int kKept = 32;   // enough for most laws

  // c_(term + 1) and those after it in its block.
  NONSTAT_INLINE const double* coefficients(int term) {
    if (NONSTAT_EXPECT(term < made_, 1)) return c_ + term;
    double* const block = c_ + (term < kKept ? term : kKept);
    if (term % kBlock == 0) make(term, block);
    return block + term % kBlock;
  }

  NONSTAT_INLINE void make(int term, double* block) {
    alignas(64) static constexpr double kHalves[kBlock] = {0, 1, 1, 2, 2, 3, 3, 4,
                                                           4, 5, 5, 6, 6, 7, 7, 8};
    for (int i = 0; i < kBlock; i += kLanes) {
      const Vec index = lane_numbers() + static_cast<double>(term + i);
      const Vec m = Vec::load_aligned(kHalves + i) + 0.5 * term;
      const Vec odd = xsimd::fms(Vec(alpha_), m + 1.0, Vec(1)) * xsimd::fma(m, Vec(beta_), Vec(1));
      const Vec even = m * xsimd::fma(Vec(alpha_ * beta_), m - 1.0, Vec(alpha_ + beta_));
      const Vec below = xsimd::fma(index, Vec(beta_), Vec(1));
      const Vec c = xsimd::select(m + m == index, odd, even) / (below * (below + beta_));
      c.store_aligned(block + i);
    }
    if (term < kKept) made_ = term + kBlock;
  }

  double alpha_, beta_;
  int made_ = 0;
  alignas(64) double c_[kKept + kBlock];
};

// What a sum gives besides the tail and its slope.
enum class Extra { kNone, kCurvature, kShapes };

// The logarithm of one tail, and its derivatives in u.
struct LogTail {
  Vec side;  // 1 for the upper tail, and -1 for the lower
  Vec value, first;
  Vec second{0}, third{0};  // with any Extra
  Vec in_nu{0}, in_eta{0};  // with kShapes
  Mask two_poles{false};    // whether it was extended by two powers, which those two leave out
};

template <Extra kExtra>
class TailSum {
 public:
  NONSTAT_INLINE TailSum(const Shapes& shapes, Vec z, Vec side, Vec depth, Mask wanted)
      : peak_(shapes, z), mixing_(peak_.mixing()), kernel_(peak_.kernel()), side_(side) {
    const Vec v = kernel_.of_a - kernel_.of_b;  // the kernel's argument at the mode
    log_kernel_ = kernel_.exponent() + kernel_.stirling() - 0.5 * log(kTwoPi * kernel_.variance());
    const Vec level = xsimd::max(side * v, Vec(0));
    const Vec never(builtin::kInf);
    placing_.place<true>(
        peak_, depth, Vec(0),
        {xsimd::select(side < Vec(0), level, never), xsimd::select(side > Vec(0), level, never)},
        wanted, kExtra != Extra::kShapes);
    // Both continued fractions take about as many terms here. Further up, the complement of the
    // lower one would cancel, the more so at a small d.
    const Vec ahead = xsimd::min(xsimd::fma(shapes.d, Vec(4), Vec(1)), Vec(3));
    const Vec border = log(xsimd::fma(ahead, kernel_.alpha, Vec(1)) / (1.0 + kernel_.beta));
    const Vec node = xsimd::ceil((v - border - placing_.offset) / placing_.step);
    border_ = xsimd::clip(node, placing_.first, placing_.last + double{kOverrun});
    shrinking_ = exp_of_fall(double{kLanes} * placing_.step);
    // Mills's ratio is at least about 1 / (|r| + 1 / sd), and so is the sum.
    tolerance_ =
        bounded_exp(-depth) / (xsimd::abs(peak_.r) + 1.0 / xsimd::sqrt(kernel_.variance()));
  }

  NONSTAT_INLINE LogTail result() const {
    Vec sums[kSums];
    constexpr Detail kDetail = kExtra == Extra::kShapes ? Detail::kScores : Detail::kTails;
    sum_nodes<kDetail>(peak_, placing_, sums,
                       [&](Nodes& nodes, std::size_t lane, int first, Vec* own)
                           NONSTAT_INLINED { add(nodes, lane, first, own); });
    const Vec integral = placing_.width * sums[kTail];
    const Vec rest = log(integral / xsimd::sqrt(kTwoPi * mixing_.variance()));
    const Vec value = (mixing_.exponent() + mixing_.stirling()) + log_kernel_ + rest;
    const Vec inverse = 1.0 / sums[kTail];
    const Vec first = -side_ * sums[kDensity] * inverse;
    LogTail tail{side_, xsimd::select(integral > Vec(0), value, Vec(builtin::kNaN)), first};
    if constexpr (kExtra != Extra::kNone) {
      tail.second = side_ * sums[kSlope] * inverse - first * first;
      tail.third = -side_ * sums[kBend] * inverse - first * (3.0 * tail.second + first * first);
    }
    if constexpr (kExtra == Extra::kShapes) {
      // The scores cancel against those of the normalisation by the mixing law's curvature. Below
      // this variance, the limit of a normal law is the more exact.
      constexpr double kNearlyFixed = 3e-8;
      const Mask fixed = mixing_.variance() * (1.0 + peak_.r * peak_.r) < Vec(kNearlyFixed);
      const Vec half_bend = 0.5 * side_ * sums[kSlope] * inverse;
      const Vec both = digamma_less_log(1.0 / peak_.terms[0].weight);
      const auto normalisation = [&](Vec own, Vec other) NONSTAT_INLINED {
        // Where the shape is large its digammas cancel, and their series give the limit.
        constexpr double kLarge = 1e-4;
        const Vec share = other / (own + other);
        const Vec limit = (share * share - 1.0) * (1. / 12) - 0.5 / (own + other);
        return xsimd::select(own < Vec(kLarge), limit,
                             (digamma_less_log(own) - both) / (own * own));
      };
      tail.in_nu =
          xsimd::select(fixed, half_bend + 0.5 * first,
                        sums[kInNu] * inverse + normalisation(mixing_.alpha, mixing_.beta));
      tail.in_eta =
          xsimd::select(fixed, half_bend - 0.5 * first,
                        sums[kInEta] * inverse + normalisation(mixing_.beta, mixing_.alpha));
    }
    return tail;
  }

 private:
  // kSlope and kBend are minus the density's first derivative, and its second.
  enum { kTail, kDensity, kSlope, kBend, kInNu, kInEta };
  static constexpr int kSums = kExtra == Extra::kNone ? 2 : kExtra == Extra::kCurvature ? 4 : 6;

  NONSTAT_INLINE void add(Nodes& nodes, std::size_t lane, int first, Vec* sums) const {
    const int count = nodes.count;
    const int whole = (count + kLanes - 1) / kLanes * kLanes;
    const int from_first = static_cast<int>(in_lane(border_, lane)) - first;
    const int border = from_first < 0 ? 0 : from_first < whole ? from_first : whole;
    const double alpha = in_lane(kernel_.alpha, lane);
    const double beta = in_lane(kernel_.beta, lane);
    const bool upper = in_lane(side_, lane) > 0;

    // The integrand of the density, and e^v at the kernel's argument v.
    alignas(64) double ratios[kChunk + 2 * kOverrun];
    double* const x = ratios + kOverrun;
    Vec ratio =
        (in_lane(peak_.z, lane) * alpha) * exp_of_fall(xsimd::max(nodes.first_deltas, Vec(-600)));
    for (int j = 0; j < count; j += kLanes) {
      nodes.set(Nodes::kFall, j, exp_of_fall(nodes.at(Nodes::kFall, j)));
      ratio.store_aligned(x + j);
      ratio *= in_lane(shrinking_, lane);
    }
    for (int i = 0; i < kOverrun; i += kLanes) {
      for (const int j : {i - kOverrun, whole + i}) {
        nodes.set(Nodes::kFall, j, Vec(0));
        Vec(j < 0 ? 1e100 : 0).store_aligned(x + j);
      }
    }
    for (int j = 0; j < count; j += kLanes) {
      const Vec density = nodes.at(Nodes::kFall, j);
      sums[kDensity] += density;
      if constexpr (kExtra != Extra::kNone) {
        const Vec at = xsimd::min(Vec::load_aligned(x + j), Vec(1e300));
        const Vec inverse = 1.0 / xsimd::fma(at, Vec(beta), Vec(alpha));
        const Vec rate = (at - 1.0) * inverse;
        sums[kSlope] += density * rate;
        sums[kBend] += density * xsimd::fms(rate, rate, (alpha + beta) * (at * inverse) * inverse);
      }
    }

    // The kernel's upper tail below the border, and its lower tail from there on.
    const Vec tolerance(in_lane(tolerance_, lane));
    for (const bool below : {true, false}) {
      MillsRatio mills(below ? alpha : beta, below ? beta : alpha);
      const Vec sign(below == upper ? 1 : -1);
      const int stride = below ? -kOverrun : kOverrun;
      for (int j = below ? border - kOverrun : border; j > -kOverrun && j < whole; j += stride) {
        Vec X[kWays], tails[kWays];
        for (int w = 0; w < kWays; ++w) {
          X[w] = Vec::load_unaligned(x + j + w * kLanes);
          if (below) X[w] = 1.0 / X[w];
          tails[w] = sign * nodes.at(Nodes::kFall, j + w * kLanes) * mills.factor(X[w]);
        }
        mills.divide(X, tails, tolerance);
        for (int w = 0; w < kWays; ++w) {
          sums[kTail] += tails[w];
          if constexpr (kExtra == Extra::kShapes) nodes.set(Nodes::kFall, j + w * kLanes, tails[w]);
        }
      }
    }

    // Where that was the other tail, it was subtracted from 1.
    const Vec r(in_lane(peak_.r, lane));
    const Vec log_kernel(in_lane(log_kernel_, lane));
    const int begin = upper && kExtra != Extra::kShapes ? border / kLanes * kLanes : 0;
    const int end = !upper && kExtra != Extra::kShapes ? border : count;
    for (int j = begin; j < end; j += kLanes) {
      const Mask below = lane_numbers() < Vec(static_cast<double>(border - j));
      const Vec fall = nodes.at(Nodes::kMixingFall, j) + xsimd::fma(r, nodes.delta(j), log_kernel);
      const Vec one = xsimd::select(below == Mask(upper), Vec(0), exp_of_fall(fall));
      sums[kTail] += one;
      if constexpr (kExtra == Extra::kShapes)
        add_scores(nodes, j, lane, one + nodes.at(Nodes::kFall, j), sums);
    }
  }

  // Apart from the normalisation, the derivative of log f in nu is (x - log(1 + x)) / nu^2 at
  // x = nu r, where -r is the slope of log f at the node. That in eta has x = -eta r.
  NONSTAT_INLINE void add_scores(const Nodes& nodes, int j, std::size_t lane, Vec weight,
                                 Vec* sums) const {
    const Vec nu(in_lane(mixing_.alpha, lane));
    const Vec eta(in_lane(mixing_.beta, lane));
    const double sign = in_lane(peak_.terms[0].sign, lane);
    const Vec delta = nodes.delta(j);
    const Vec change = (sign > 0 ? delta : Vec(0)) - nodes.at(Nodes::kMixingLog, j);
    const Vec r = in_lane(peak_.r, lane) + sign * nodes.at(Nodes::kMixingGain, j);
    const auto score = [&](Vec inverse, Vec x, Vec log) NONSTAT_INLINED {
      const Vec near = -Log1p(x, Log1p::ratio(x)).minus_fraction() / inverse;
      return xsimd::select(xsimd::abs(x) < Vec(0.25), near, (x - log) / inverse) / inverse;
    };
    sums[kInNu] += weight * score(nu, nu * r, in_lane(mixing_.of_a, lane) + change);
    sums[kInEta] += weight * score(eta, -eta * r, in_lane(mixing_.of_b, lane) + change - delta);
  }

  Peak peak_;
  RatioDensity mixing_, kernel_;
  Placing placing_;
  Vec side_, log_kernel_, tolerance_;
  Vec shrinking_;  // of e^v, from one vector of nodes to the next
  Vec border_;     // the first node at which the continued fraction gives the kernel's lower tail
};

}  // namespace
}  // namespace nonstat::core
