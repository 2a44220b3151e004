#include "lattice/points.simd.hpp"

#include "lattice/jet.hpp"
#include "lattice/nodes.hpp"

namespace nonstat::core {
namespace {

NONSTAT_INLINE Placing nodes_for(const Peak& peak, Vec depth, Vec more_below, Mask wanted,
                                 bool closes) {
  Placing placing;
  placing.place<false>(peak, depth, more_below, {Vec(0), Vec(0)}, wanted, closes);
  return placing;
}

// The integral, in units of the integrand at its mode.
NONSTAT_NOINLINE Vec integrate(const Peak& peak, double depth, Mask wanted) {
  const Placing placing = nodes_for(peak, Vec(depth), Vec(0), wanted, true);
  Vec total[1] = {Vec(1)};
  if (xsimd::all(placing.first == placing.last)) return placing.width;
  sum_nodes<Detail::kValues>(peak, placing, total,
                             [](const Nodes& nodes, std::size_t, int, Vec* sum) NONSTAT_INLINED {
                               for (int j = 0; j < nodes.count; j += kLanes)
                                 *sum += exp_of_fall(nodes.at(Nodes::kFall, j));
                             });
  return placing.width * xsimd::select(placing.first == placing.last, Vec(1), total[0]);
}

// The logarithm of that integral over the root of `variances`, which keeps NaN.
NONSTAT_INLINE Vec log_share(Vec integral, Vec variances) {
  return xsimd::select(integral > Vec(0), log(integral / xsimd::sqrt(variances)),
                       Vec(builtin::kNaN));
}

// The generator from its parts, which its derivatives need too.
struct GeneratorValue {
  RatioDensity mixing;
  Vec of_kernel;    // log(1 + kappa z)
  Vec of_constant;  // log(1 + kappa d)
  Vec at_mode;

  explicit NONSTAT_INLINE GeneratorValue(const Peak& peak) : mixing(peak.mixing()) {
    const Vec kappa = peak.shapes.kappa;
    const Vec d = peak.shapes.d;
    const Vec weight = peak.terms[1].weight;
    const Vec sum = xsimd::fma(kappa, d, Vec(1));
    of_kernel = Log1p(kappa * peak.z).value();
    of_constant = log_of_sum(kappa * d, sum);
    // log E[G_k^d], by Stirling's formula.
    const Vec constant = xsimd::fms(weight - 0.5, of_constant, d) +
                         (stirling_error(kappa / sum) - stirling_error(kappa));
    at_mode = (constant + mixing.stirling()) +
              (xsimd::fnma(d, mixing.of_a - mixing.of_b, mixing.exponent()) - weight * of_kernel);
  }

  NONSTAT_INLINE Vec whole(Vec integral) const {
    return at_mode + log_share(integral, kTwoPi * mixing.variance());
  }
};

// Calls f(peak, lanes that hold a point, first point, number of points) for each vector of points.
template <class F>
NONSTAT_INLINE void each_peak(const PointShapes& shapes, const double* z, std::size_t n, F f) {
  for (std::size_t i = 0; i < n; i += kLanes) {
    Peak peak(Shapes::load(shapes, i, n), load_up_to(z + i, n - i));
    peak.alone = n - i == 1;
    f(peak, lane_numbers() < Vec(static_cast<double>(n - i)), i, n - i);
  }
}

void log_generator(const PointShapes& shapes, const double* z, double depth, std::size_t n,
                   double* out) {
  each_peak(shapes, z, n, [=](const Peak& peak, Mask wanted, std::size_t i, std::size_t left) {
    const GeneratorValue value(peak);
    store_up_to(value.whole(integrate(peak, depth, wanted)), left, out + i);
  });
}

void log_density(const PointShapes& shapes, const double* z, double depth, std::size_t n,
                 double* out) {
  each_peak(shapes, z, n, [=](const Peak& peak, Mask wanted, std::size_t i, std::size_t left) {
    const RatioDensity mixing = peak.mixing();
    const RatioDensity kernel = peak.kernel();
    const Vec at_mode =
        (mixing.exponent() + kernel.exponent()) + (mixing.stirling() + kernel.stirling());
    const Vec variances = (kTwoPi * kTwoPi) * mixing.variance() * kernel.variance();
    store_up_to(at_mode + log_share(integrate(peak, depth, wanted), variances), left, out + i);
  });
}

// The means and covariances, under the integrand, of its scores: the changes of what n, h and k
// multiply in its logarithm, and the kernel's rate, which is minus its derivative in log z.
// See "Derivatives" in docs/methods.md.
template <int kOrder>
struct Scores {
  static constexpr int kRate = kU;
  static constexpr int kSums = kOrder == 1 ? 1 + kJetVariables : kJetSize;

  Vec integral, moments[kSums];  // in the order of a jet

  NONSTAT_INLINE Vec mean(int i) const { return moments[first_in(i)]; }
  NONSTAT_INLINE Vec covariance(int i, int j) const {
    return moments[second_in(i, j)] - mean(i) * mean(j);  // unfused, so that one node gives 0
  }

  static NONSTAT_INLINE void add(const Peak& peak, Nodes& nodes, std::size_t lane, Vec* sums) {
    // A term whose sign is negative has exchanged the roles of its two shapes.
    const Vec rises[2] = {Vec(in_lane(peak.terms[0].sign, lane) > 0 ? 1 : 0),
                          Vec(in_lane(peak.terms[1].sign, lane) > 0 ? 1 : 0)};
    const Vec most_rate = rises[1] * in_lane(peak.terms[1].weight, lane);
    to_weights(nodes, Nodes::kFall, 0, nodes.count);
    for (int j = 0; j < nodes.count; j += kLanes) {
      const Vec weight = nodes.at(Nodes::kFall, j);
      const Vec delta = nodes.delta(j);
      const Vec of_n = xsimd::fms(rises[0], delta, nodes.at(Nodes::kMixingLog, j));
      const Vec scores[] = {of_n, of_n - delta,
                            xsimd::fms(rises[1], delta, nodes.at(Nodes::kKernelLog, j)),
                            xsimd::abs(most_rate - nodes.at(Nodes::kKernelRate, j))};
      sums[0] += weight;
      NONSTAT_UNROLL(4)
      for (int b = 0; b < kJetVariables; ++b) {
        sums[first_in(b)] = xsimd::fma(weight, scores[b], sums[first_in(b)]);
        for (int a = 0; kOrder == 2 && a <= b; ++a)
          sums[second_in(a, b)] += weight * scores[a] * scores[b];
      }
    }
  }

  NONSTAT_INLINE Scores(const Peak& peak, const Placing& placing) {
    sum_nodes<Detail::kScores>(peak, placing, moments,
                               [&](Nodes& nodes, std::size_t lane, int, Vec* sums)
                                   NONSTAT_INLINED { add(peak, nodes, lane, sums); });
    integral = placing.width * moments[0];
    const Vec inverse = 1.0 / moments[0];
    for (Vec& moment : moments) moment *= inverse;
  }
};

// Each shape multiplies one logarithm in the integrand, has its gamma functions, and rescales z.
template <int kOrder>
NONSTAT_INLINE void first_derivatives(const Peak& peak, const GeneratorValue& value,
                                      const Scores<kOrder>& scores, Vec* jet) {
  const auto [nu, eta, kappa, d] = peak.shapes;
  const Vec in_u = -scores.mean(scores.kRate);
  const Vec rescaling = d + in_u;
  const Vec both = digamma_less_log(1.0 / peak.terms[0].weight);
  const Vec in_n = value.mixing.of_a + scores.mean(kNu) + (both - digamma_less_log(nu));
  const Vec in_h = value.mixing.of_b + scores.mean(kEta) + (both - digamma_less_log(eta));
  const Vec in_k = (value.of_constant - value.of_kernel) + scores.mean(kKappa) +
                   (digamma_less_log(1.0 / peak.terms[1].weight) - digamma_less_log(kappa));
  jet[first_in(kNu)] = -(in_n / nu + rescaling) / nu;
  jet[first_in(kEta)] = -(in_h / eta - rescaling) / eta;
  jet[first_in(kKappa)] = -(in_k / kappa - rescaling) / kappa;
  jet[first_in(kU)] = in_u;
}

// Those of the logarithm of an integral are the covariance of the scores, plus the mean of the
// scores' own derivatives.
NONSTAT_INLINE void second_derivatives(const Peak& peak, const Scores<2>& scores, Vec* jet) {
  constexpr int kRate = Scores<2>::kRate;
  constexpr double kRescales[] = {1, -1, -1};  // z goes as each shape to this power
  const Vec shapes[] = {1.0 / peak.shapes.nu, 1.0 / peak.shapes.eta, 1.0 / peak.shapes.kappa};
  const Vec weight = peak.terms[1].weight;
  const Vec rate = scores.mean(kRate);
  const Vec in_u_u =
      scores.covariance(kRate, kRate) - (rate - scores.moments[second_in(kRate, kRate)] / weight);
  const Vec of_sums[] = {trigamma(peak.terms[0].weight), trigamma(weight)};
  Vec with_u[3];  // in the logarithm of each shape and in u, at a fixed rescaled z
  for (const int i : {kNu, kEta, kKappa})
    with_u[i] = -shapes[i] * (scores.covariance(i, kRate) + (i == kKappa ? rate / weight : Vec(0)));
  for (int j = 0; j < 3; ++j) {
    for (int i = 0; i <= j; ++i) {
      Vec in_shapes = scores.covariance(i, j);
      if ((i == kKappa) == (j == kKappa)) in_shapes += of_sums[j == kKappa];
      if (i == j) in_shapes -= trigamma(shapes[i]);
      const Vec product = shapes[i] * shapes[j];
      Vec in_logs = product * in_shapes + kRescales[j] * with_u[i] +
                    kRescales[i] * (with_u[j] + kRescales[j] * in_u_u);
      if (i == j)
        in_logs -= 2.0 * jet[first_in(i)] / shapes[i] + kRescales[i] * (peak.shapes.d - rate);
      jet[second_in(i, j)] = product * in_logs;
    }
    jet[second_in(j, kU)] = -shapes[j] * (with_u[j] + kRescales[j] * in_u_u);
  }
  jet[second_in(kU, kU)] = in_u_u;
}

template <int kOrder>
void jets_of(const PointShapes& shapes, const double* z, std::size_t n, double* const* rows) {
  each_peak(shapes, z, n, [=](const Peak& peak, Mask wanted, std::size_t i, std::size_t left) {
    // A derivative in a large shape is a small difference. It magnifies roundings by that shape,
    // and by the square of the mixing law's curvature.
    constexpr double kLargestShape = kOrder == 1 ? 2e4 : 1e3;
    constexpr double kLargestCurvature = kOrder == 1 ? 200 : 100;
    const auto below = [](Vec inverse, double most) NONSTAT_INLINED {
      return (inverse <= Vec(2 * kLeastInverse)) | (inverse > Vec(1 / most));
    };
    const auto [nu, eta, kappa, d] = peak.shapes;
    wanted = wanted & below(nu, kLargestShape) & below(eta, kLargestShape) &
             below(kappa, kLargestShape) & below(nu + eta, kLargestCurvature);
    constexpr double kWide = 10;  // a curvature whose square costs no more than two digits
    const Vec depth = xsimd::select((peak.curvature < Vec(kWide)) & Mask(kOrder == 1),
                                    peak.shapes.depth_for(kDepthOfValues), Vec(kDepthOfSamples));
    // A small rate has its mass further down. It must keep its relative accuracy, since the
    // derivative in loc divides it by x.
    const Vec more_below = -log(xsimd::clip(peak.z, Vec(kLeastZ), Vec(1)));
    const GeneratorValue value(peak);
    const Scores<kOrder> scores(peak, nodes_for(peak, depth, more_below, wanted, false));
    Vec jet[Scores<kOrder>::kSums];
    jet[0] = value.whole(scores.integral);
    first_derivatives(peak, value, scores, jet);
    if constexpr (kOrder == 2) second_derivatives(peak, scores, jet);
    for (int row = 0; row < scores.kSums; ++row) store_up_to(jet[row], left, rows[row] + i);
  });
}

void generator_jets(const PointShapes& shapes, const double* z, int order, std::size_t n,
                    double* const* rows) {
  (order == 1 ? jets_of<1> : jets_of<2>)(shapes, z, n, rows);
}

void softplus_of_odds(std::size_t n, double* odds, double* slope) {
  map(n, slope, [](Vec x) { return x / (1.0 + x); }, odds);
  map(n, odds, [](Vec x) { return Log1p(x).value(); }, odds);
}

}  // namespace

NONSTAT_KERNELS(PointKernels, log_generator, log_density, generator_jets, softplus_of_odds)

}  // namespace nonstat::core
