// The nodes of the trapezoid rule round a Peak. They are placed with a point in each lane, and then
// visited for one point at a time, with a node in each lane. See "One point" in docs/methods.md.
#pragma once

#include "lattice/peak.hpp"
#include "lattice/softplus_rows.hpp"

namespace nonstat::core {
namespace {

NONSTAT_INLINE double in_lane(const Vec& all, std::size_t lane) {
  return reinterpret_cast<const double*>(&all)[lane];
}

// The nodes are visited so many at a time, in several passes. Each pass has a short chain of
// operations, so that the processor can overlap its vectors.
constexpr int kChunk = 128;
// Loops take whole vectors, or up to this many nodes, and so may pass an end.
constexpr int kOverrun = 8;

// The integrand at some nodes. Each row has kOverrun places before its first node and after its
// last.
struct Nodes {
  enum Row {
    kFall,        // as Moved has it, of both factors
    kMixingFall,  // from Detail::kTails on
    kMixingLog,   // from Detail::kScores on; so are the rest
    kKernelLog,
    kMixingGain,  // the weight times the change of the slope
    kKernelRate,  // the weight times the slope
    kRows
  };

  int count;
  Vec first_deltas;  // the distances from the mode
  double step;
  alignas(64) double numbers[kRows][kChunk + 2 * kOverrun];

  NONSTAT_INLINE double* row(int which) { return numbers[which] + kOverrun; }
  NONSTAT_INLINE Vec at(int which, int j) const {
    return Vec::load_unaligned(numbers[which] + kOverrun + j);
  }
  NONSTAT_INLINE void set(int which, int j, Vec value) { value.store_unaligned(row(which) + j); }
  NONSTAT_INLINE Vec delta(int j) const { return xsimd::fma(Vec(j), Vec(step), first_deltas); }
};

enum class Detail { kValues, kTails, kScores };

// Node j of a point lies at delta = offset + j step, for first <= j <= last.
struct Placing {
  Vec offset, step, first, last;
  Vec width;  // the weight of a node; NaN for a point that cannot be served
  // Where the table serves, the stride of its rows, and else 0.
  Vec stride{0};
  // For each term: its row, the place of node 0 in it, its weight, and at the mode
  // the weight times the slope, and SP.
  struct InTable {
    Vec phase, start, weight, rate, at_mode;
  } terms[2];
  Vec closed[2] = {Vec(0),
                   Vec(0)};  // 1 if the first node, or the last, also stands for all beyond it
  Vec stretch;  // e^t - 1 for the t by which the kernel's nodes miss the table's points

  // `more_below` adds to the depth on the lower side. `levels` are as for Peak::reach. With
  // `closes`, a long straight end is left to a geometric series.
  template <bool kTail>
  NONSTAT_NOINLINE void place(const Peak& peak, Vec depth, Vec more_below, const Vec (&levels)[2],
                              Mask wanted, bool closes) {
    // Only the stand-in for a mixing law that does not vary has this curvature. Laplace's method is
    // then exact, and that is a rule with one node. The others are put where they vanish.
    constexpr double kLaplaceFrom = 1e140, kFarApart = 100;
    const Mask single = peak.curvature > Vec(kLaplaceFrom);
    const Mask open = wanted & peak.valid & ~single;
    const Vec laplace = xsimd::sqrt(kTwoPi / peak.curvature);
    offset = first = last = Vec(0);
    if (xsimd::any(open)) {
      const Vec start = peak.least_reach(depth);
      Vec low, high;
      if (!kTail && peak.alone) {
        // A point that fills all lanes alone has both its sides done at once.
        const Mask below = lane_numbers() == Vec(0);
        const Vec both = peak.reach<kTail>(xsimd::select(below, Vec(-1), Vec(1)),
                                           xsimd::select(below, depth + more_below, depth), start,
                                           levels[0], Mask(true));
        low = Vec(in_lane(both, 0));
        high = Vec(in_lane(both, 1));
      } else {
        low = peak.reach<kTail>(Vec(-1), depth + more_below, start, levels[0], open);
        high = peak.reach<kTail>(Vec(1), depth, start, levels[1], open);
      }
      constexpr double kLong = 60;  // no straight part begins much nearer
      if (closes && xsimd::any(open & (xsimd::max(low, high) > Vec(kLong)))) {
        const Vec straight[2] = {xsimd::max(peak.straight_from(-1), Vec(kLong)),
                                 xsimd::max(peak.straight_from(1), Vec(kLong))};
        closed[0] = xsimd::select(open & (low > straight[0]), Vec(1), Vec(0));
        closed[1] = xsimd::select(open & (high > straight[1]), Vec(1), Vec(0));
        low = xsimd::select(low > straight[0], straight[0], low);
        high = xsimd::select(high > straight[1], straight[1], high);
      }
      step = peak.step(depth);
      use_table(peak, xsimd::max(low, high), open);
      const Vec inverse = 1.0 / step;
      first = xsimd::select(open, xsimd::ceil(-(low + offset) * inverse), first);
      last = xsimd::select(open, xsimd::floor((high - offset) * inverse), last);
    }
    // The least shapes take a third of the first cap. Beyond the second, Gauss-Kronrod is quicker.
    constexpr double kMostNodes = kTail ? 1e6 : 2000;
    width = xsimd::select(open, step, laplace);
    step = xsimd::select(open, step, kFarApart * laplace);
    const Mask served = wanted & peak.valid & (last - first < Vec(kMostNodes)) & (last >= first);
    width = xsimd::select(served, width, Vec(builtin::kNaN));
  }

 private:
  // The mixing law's nodes are moved onto the table's points.
  NONSTAT_INLINE void use_table(const Peak& peak, Vec reach, Mask fits) {
    constexpr double kAllStridesUpTo = 12;  // the wider ones serve only rough sums
    Vec points = xsimd::min(xsimd::floor(step * (1 / kTableStep)), Vec(kMostStride));
    points =
        xsimd::select(points > Vec(kAllStridesUpTo), 4.0 * xsimd::floor(0.25 * points), points);
    fits = fits & (points >= Vec(kLeastStride));
    if (!xsimd::any(fits)) return;
    const Vec spread = xsimd::fma(reach, Vec(1 / kTableStep), (kOverrun + 1.0) * points);
    const Vec inverse = 1.0 / points;
    Vec shift(0);
    for (int i = 0; i < 2; ++i) {
      const Softplus& term = peak.terms[i];
      // Beyond this weight the factor is its own Gaussian limit, to rounding.
      constexpr double kLargestWeight = 1e17;
      const Vec weight = xsimd::min(term.weight, Vec(kLargestWeight));
      const Vec share = term.share * (term.weight / weight);
      const Vec odds = share / (1.0 - share);
      const Log1p log(odds - 1.0, bits_of(odds));
      const Vec within_octave = xsimd::fma(term.sign, shift, log.f + log.minus_fraction());
      const Vec nearest = xsimd::nearbyint(within_octave * (1 / kTableStep));
      const Vec miss = xsimd::fnma(nearest, Vec(kTableStep), within_octave);
      const Vec point = xsimd::fma(log.k, Vec(kPointsPerOctave), nearest);
      fits = fits & (point - spread > Vec(kLowestPoint)) & (point + spread < Vec(kHighestPoint));
      const Vec from_end = xsimd::select(term.sign > Vec(0), point - double{kLowestPoint},
                                         double{kHighestPoint} - point);
      const Vec start = xsimd::floor((from_end + 0.5) * inverse);
      terms[i] = {xsimd::fnma(start, points, from_end), start, weight, weight * share,
                  Log1p(odds).value()};
      if (i == 0) shift = -term.sign * miss;
      if (i == 1) {
        stretch =
            miss * polynomial(miss, 1., 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040);
      }
    }
    stride = xsimd::select(fits, points, Vec(0));
    step = xsimd::select(fits, points * kTableStep, step);
    offset = xsimd::select(fits, shift, offset);
  }
};

// A node costs no logarithm. The kernel's SP comes from SP(t + x) = SP(t) + log(1 + SP'(t) (e^x -
// 1)).
template <Detail kDetail>
NONSTAT_INLINE void look_up(const Peak& peak, const Placing& placing, std::size_t lane, int first,
                            Nodes& nodes) {
  SoftplusRow rows[2];
  Vec weights[2], at_mode[2], tangents[2];
  for (int i = 0; i < 2; ++i) {
    const Placing::InTable& term = placing.terms[i];
    const double sign = in_lane(peak.terms[i].sign, lane);
    const SoftplusRow row = softplus_row(static_cast<int>(in_lane(placing.stride, lane)),
                                         static_cast<int>(in_lane(term.phase, lane)), sign > 0);
    const int start = static_cast<int>(in_lane(term.start, lane)) + first;
    rows[i] = {row.value + start, row.slope + start};
    weights[i] = Vec(in_lane(term.weight, lane));
    at_mode[i] = Vec(in_lane(term.at_mode, lane));
    tangents[i] = Vec(sign * in_lane(term.rate, lane));
  }
  const Vec stretch(in_lane(placing.stretch, lane));
  const Vec tangent = tangents[0] + tangents[1];
  const Vec step(nodes.step);
  const Vec first_deltas = nodes.first_deltas;
  Vec index(0);
  for (int j = 0, count = nodes.count; j < count; j += kLanes, index += double{kLanes}) {
    const Vec slope = Vec::load_unaligned(rows[1].slope + j);
    const Vec x = slope * stretch;
    // Taylor's series of log(1 + x) / x, with its seventh term spread over the others by
    // Chebyshev's economisation. For |x| < 0.0146 it leaves 6e-16.
    constexpr double kSquare = 0.0146 * 0.0146;
    const Vec series = polynomial(x, 1 + kSquare * kSquare * kSquare / 224, -1. / 2,
                                  1. / 3 - kSquare * kSquare * 9 / 112, -1. / 4,
                                  1. / 5 + kSquare * 3 / 14, -1. / 6);
    const Vec mixing = Vec::load_unaligned(rows[0].value + j) - at_mode[0];
    const Vec kernel = xsimd::fma(x, series, Vec::load_unaligned(rows[1].value + j) - at_mode[1]);
    const Vec delta = xsimd::fma(index, step, first_deltas);
    nodes.set(Nodes::kFall, j,
              xsimd::fma(weights[1], kernel, xsimd::fms(weights[0], mixing, delta * tangent)));
    if constexpr (kDetail >= Detail::kTails)
      nodes.set(Nodes::kMixingFall, j, xsimd::fms(weights[0], mixing, delta * tangents[0]));
    if constexpr (kDetail == Detail::kScores) {
      nodes.set(Nodes::kMixingLog, j, mixing);
      nodes.set(Nodes::kKernelLog, j, kernel);
      nodes.set(
          Nodes::kMixingGain, j,
          xsimd::fms(weights[0], Vec::load_unaligned(rows[0].slope + j), xsimd::abs(tangents[0])));
      nodes.set(Nodes::kKernelRate, j, weights[1] * (slope + x) / (1.0 + x));
    }
  }
}

// For narrow peaks, and those that reach beyond the table.
template <Detail kDetail>
NONSTAT_NOINLINE void compute(const Peak& peak, std::size_t lane, Nodes& nodes) {
  Softplus terms[2];
  for (int i = 0; i < 2; ++i) {
    const Softplus& term = peak.terms[i];
    terms[i] = {Vec(in_lane(term.weight, lane)), Vec(in_lane(term.share, lane)),
                Vec(in_lane(term.sign, lane))};
  }
  for (int j = 0; j < nodes.count; j += kLanes) {
    const Distance distance(nodes.delta(j));
    const Moved mixing = distance.move(terms[0]);
    const Moved kernel = distance.move(terms[1]);
    nodes.set(Nodes::kFall, j, mixing.fall + kernel.fall);
    if constexpr (kDetail >= Detail::kTails) nodes.set(Nodes::kMixingFall, j, mixing.fall);
    if constexpr (kDetail == Detail::kScores) {
      nodes.set(Nodes::kMixingLog, j, mixing.log);
      nodes.set(Nodes::kKernelLog, j, kernel.log);
      nodes.set(Nodes::kMixingGain, j, terms[0].weight * mixing.gain);
      nodes.set(Nodes::kKernelRate, j, terms[1].weight * kernel.share);
    }
  }
}

// Beyond a closed end the integrand falls as e^(-(n + k) |y|) below and e^(-(h + d) y) above, and
// the mixing law alone by its own shape. So the node there gets the sum of that geometric series.
template <Detail kDetail>
NONSTAT_NOINLINE void close_end(const Shapes& shapes, std::size_t lane, bool above, Nodes& nodes) {
  const double mixing = 1 / in_lane(above ? shapes.eta : shapes.nu, lane);
  const double kernel = above ? in_lane(shapes.d, lane) : 1 / in_lane(shapes.kappa, lane);
  for (const int which : {Nodes::kFall, Nodes::kMixingFall}) {
    if (which == Nodes::kMixingFall && kDetail == Detail::kValues) return;
    const double slope = which == Nodes::kFall ? mixing + kernel : mixing;
    nodes.row(which)[above ? nodes.count - 1 : 0] += builtin::log(-::expm1(-slope * nodes.step));
    if (above) nodes.set(which, nodes.count, Vec(builtin::kInf));
  }
}

// Calls add(nodes, lane, first node, sums) for each chunk of each point that is served. `sums` are
// kCount vectors that start at 0. Their totals come back with a point in each lane.
template <Detail kDetail, int kCount, class Add>
NONSTAT_INLINE void sum_nodes(const Peak& peak, const Placing& placing, Vec (&totals)[kCount],
                              Add add) {
  Vec parts[kCount][kLanes];
  Nodes nodes;
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    Vec sums[kCount];
    for (Vec& sum : sums) sum = Vec(0);
    const bool served = in_lane(placing.width, lane) > 0;
    const int end = served ? static_cast<int>(in_lane(placing.last, lane)) + 1 : 0;
    for (int first = served ? static_cast<int>(in_lane(placing.first, lane)) : 0; first < end;
         first += kChunk) {
      nodes.count = end - first < kChunk ? end - first : kChunk;
      nodes.step = in_lane(placing.step, lane);
      nodes.first_deltas = xsimd::fma(lane_numbers() + static_cast<double>(first), Vec(nodes.step),
                                      Vec(in_lane(placing.offset, lane)));
      if (in_lane(placing.stride, lane) > 0) {
        look_up<kDetail>(peak, placing, lane, first, nodes);
      } else {
        compute<kDetail>(peak, lane, nodes);
      }
      if (NONSTAT_EXPECT(in_lane(placing.closed[0], lane) + in_lane(placing.closed[1], lane) > 0,
                         0)) {
        const bool at_end[2] = {first == in_lane(placing.first, lane), first + kChunk >= end};
        for (const int side : {0, 1}) {
          if (at_end[side] && in_lane(placing.closed[side], lane) > 0)
            close_end<kDetail>(peak.shapes, lane, side == 1, nodes);
        }
      }
      add(nodes, lane, first, sums);
    }
    for (int i = 0; i < kCount; ++i) parts[i][lane] = sums[i];
  }
  for (int i = 0; i < kCount; ++i) totals[i] = xsimd::haddp(parts[i]);
}

// e^-fall, and at least e^-600, for a fall above -600. The polynomial interpolates e^r at
// Chebyshev's nodes for |r| <= 0.347, to 4e-18. The error of the reduction grows with the fall, as
// the node's weight shrinks.
NONSTAT_INLINE Vec exp_of_fall(Vec fall) {
  const Vec x = xsimd::min(fall, Vec(600));
  const Vec shifted = xsimd::fnma(x, Vec(1.4426950408889634), Vec(kRounder));
  const Vec r = xsimd::fms(kRounder - shifted, Vec(kLn2High + kLn2Low), x);
  const Vec s = r * r;
  const Vec even = polynomial(s, 1.0, 0.5000000000000019, 0.04166666666648666,
                              0.0013888888952696516, 2.4801485074105115e-05, 2.763279054211718e-07);
  const Vec odd = polynomial(s, 1.0, 0.1666666666666668, 0.00833333333331949,
                             0.00019841269890340666, 2.7557240604663896e-06, 2.511015364692893e-08);
  return xsimd::fma(odd, r, even) * from_bits(bits_of(shifted) << 52);
}

// Replaces each fall in a part of a row by e^-fall.
NONSTAT_INLINE void to_weights(Nodes& nodes, int row, int begin, int end) {
  for (int j = begin; j < end; j += kLanes) nodes.set(row, j, exp_of_fall(nodes.at(row, j)));
}

}  // namespace
}  // namespace nonstat::core
