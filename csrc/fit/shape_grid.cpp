#include "fit/shape_grid.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <stdexcept>
#include <unordered_map>
#include <utility>

#include "fit/fingerprint.hpp"
#include "runtime/compiler.hpp"
#include "runtime/errors.hpp"

namespace nonstat::core {
namespace {

// The tabulated u are the multiples of this, which is every other point of a sample's grid.
constexpr double kStep = 2 * OctaveGrid::kStep;

// A node is made in pieces, between these places. Most samples lie between u = -20 and 10. The
// upper pieces are short, because a light tail is slow to compute there.
constexpr std::array kEdges{-172, -108, -44, 16, 22, 30, 44};

// The jets of tails come in overlapping pieces, each of which holds whole stencils. The pieces from
// 0 on are of the upper tail, and the negative ones of the lower.
constexpr int kTailSize = 16, kTailStride = kTailSize - kTaps + 1;

// A thread's cache is emptied before it would pass this size. AA needs half of it for market data.
constexpr std::size_t kMostBytes = std::size_t{8} << 20;

// The knots are evenly spaced well below this inverse shape, and geometrically above it. A vector
// of many dimensions tells finer differences of the shapes, so there it is less.
constexpr double kOrigin = 0.2, kFinerFromDim = 4;

// The knots in a factor of 4, by the number of axes. With one axis the maximum is then so near that
// one exact evaluation finishes a fit. With more it takes two, and there are about 1,000 nodes in
// use.
constexpr std::array<double, kScale + 1> kKnotsInTwoOctaves{1, 18, 12, 7};

// The first point of a stencil lies so many steps below the step that holds its argument.
constexpr int kTapsBelow = kTaps / 2 - 1;

// The weights of the points from -kTapsBelow on in Lagrange's polynomial at x.
std::array<double, kTaps> lagrange_taps(double x) {
  static constexpr std::array<double, kTaps> kInverseDenominators = [] {
    std::array<double, kTaps> inverses{};
    for (int i = 0; i < kTaps; ++i) {
      double product = 1;
      for (int j = 0; j < kTaps; ++j) product *= i == j ? 1 : i - j;
      inverses[i] = 1 / product;
    }
    return inverses;
  }();
  std::array<double, kTaps> taps = kInverseDenominators;
  double before = 1, after = 1;
  for (int i = 0, j = kTaps - 1; i < kTaps; ++i, --j) {
    taps[i] *= before;
    taps[j] *= after;
    before *= x + kTapsBelow - i;
    after *= x + kTapsBelow - j;
  }
  return taps;
}

// A corner of the simplex of nodes that holds a point, with its barycentric coordinate.
struct Corner {
  ShapeGrid::Shapes node;
  double share;
  Jet jet;
};

// The derivative of a corner's jet towards a point, in its value and in each first derivative.
std::array<double, 1 + kJetVariables> slopes_towards(const Corner& corner,
                                                     const ShapeGrid::Shapes& point) {
  std::array<double, 1 + kJetVariables> slopes{};
  NONSTAT_UNROLL(3)
  for (int i = 0; i < kScale; ++i) {
    const double distance = point[i] - corner.node[i];
    slopes[0] += distance * corner.jet.first(i);
    NONSTAT_UNROLL(4)
    for (int j = 0; j < kJetVariables; ++j)
      slopes[first_in(j)] += distance * corner.jet.second(i, j);
  }
  return slopes;
}

// The Hessian is linear between the corners. The gradient is Zienkiewicz's cubic, which on an edge
// is Hermite's. The value mixes Taylor polynomials whose terms are damped to be exact for cubics.
Jet interpolate(const Corner* corners, int count, const ShapeGrid::Shapes& point) {
  Jet jet{};
  for (int a = 0; a < count; ++a) {
    const Corner& from = corners[a];
    jet.add(from.jet, from.share);
    const auto slopes = slopes_towards(from, point);
    double bend = 0;
    for (int i = 0; i < kScale; ++i) bend += (point[i] - from.node[i]) * slopes[first_in(i)];
    jet[0] += from.share * (4 * slopes[0] + bend) / 6;
    for (int b = 0; b < count; ++b) {
      if (a == b) continue;
      const Corner& to = corners[b];
      const double weight = from.share * to.share * (1 + from.share - to.share) / 2;
      const auto along = slopes_towards(from, to.node);
      for (int j = 0; j < kJetVariables; ++j)
        jet[first_in(j)] += weight * (along[first_in(j)] - (to.jet.first(j) - from.jet.first(j)));
    }
  }
  return jet;
}

}  // namespace

struct ShapeGrid::Cache {
  using Key = std::array<std::uint64_t, 4>;  // the law, and the bits of the three shapes
  using Piece = std::vector<StoredJet>;      // empty until it is needed
  struct Node {
    std::array<Piece, kEdges.size() - 1> pieces;
    std::map<int, Piece> tails;
  };
  struct Hash {
    std::size_t operator()(const Key& key) const noexcept {
      return std::accumulate(key.begin(), key.end(), std::uint64_t{0}, mix_in);
    }
  };

  std::unordered_map<Key, Node, Hash> nodes;
  std::size_t bytes = 0;
};

bool ShapeGrid::serves(const Sample& sample) {
  // In more dimensions the first fit would need so many nodes that it took several times as long.
  constexpr double kMostDim = 100;
  constexpr std::size_t kMostCells = 3;  // two limits, and the centre
  // In u. Across a narrower cell the difference of two tabulated tails would lose its digits.
  constexpr double kNarrowest = 0.5;
  const auto is_wide = [](const Cell& cell) {
    return cell.size == 2 || cell.parts[0].u.high - cell.parts[0].u.low > kNarrowest;
  };
  return sample.dim <= kMostDim && sample.exact_points > 0 && sample.cells.size() <= kMostCells &&
         std::all_of(sample.cells.begin(), sample.cells.end(), is_wide) &&
         (!sample.window || is_wide(*sample.window));
}

ShapeGrid::ShapeGrid(const Sample& sample, const FitOptions& options,
                     GeneratorDerivatives& generator)
    : sample_(sample),
      generator_(generator),
      origin_(kOrigin / std::max(1.0, sample.dim / kFinerFromDim)),
      middle_(std::log(sample.dim / 2)),
      tail_step_(kStep / std::ceil(std::sqrt(sample.dim / 2))) {
  for (int i = 0; i < kScale; ++i) axes_[i] = options.fixed[i] != kInf;
  log_ratio_ = 2 * kLog2 / kKnotsInTwoOctaves[axes_.count()];
  law_ = mix_in(mix_in(fingerprint(options.eigenvalues), bits_in(sample.dim)), axes_.to_ulong());

  // The lowest point, in the steps of the sample's grid, may be odd.
  const std::vector<double> u = sample.grid.log_squares(sample.unit);
  lowest_ = static_cast<int>(std::floor(std::round(u.front() / OctaveGrid::kStep) / 2));
  const double below = lowest_ * kStep - OctaveGrid::kStep / 2;
  const auto index_of = [&](double at) {
    return static_cast<int>((at - below) * (1 / OctaveGrid::kStep));
  };
  size_ = index_of(u.back()) / 2 + kTaps + 1;
  for (std::vector<double>& phase : phases_) phase.resize(kTaps + size_ + kPadding);
  for (std::size_t i = 0; i < u.size(); ++i) {
    const int index = index_of(u[i]);
    phases_[index % 2][kTaps + index / 2] = sample.weights[i];
  }
  for (std::size_t i = 0; i < sample.cells.size(); ++i)
    add_cell(sample.cells[i], sample.weights[sample.exact_points + i]);
  if (sample.window) add_cell(*sample.window, -1);
}

// As a sum of the probabilities of at most some u, each with its factor.
void ShapeGrid::add_cell(const Cell& cell, double weight) {
  CellSum& sum = cells_.emplace_back(CellSum{weight, 0, {}});
  const auto add = [&](double u, double factor) {
    if (u == kInf) sum.constant += factor;
    if (std::isinf(u)) return;
    if (sum.tails.empty() || sum.tails.back().u != u) sum.tails.push_back({u, 0, 0, 0, {}});
    sum.tails.back().factor += factor;
  };
  for (int i = 0; i < cell.size; ++i) {
    add(cell.parts[i].u.low, -cell.share);
    add(cell.parts[i].u.high, cell.share);
  }
}

ShapeGrid::~ShapeGrid() = default;

// Spreads each point of the sample, and each end of a cell, over the tabulated points round it.
// False if they leave the table.
bool ShapeGrid::shift_weights(double shift) {
  const double lowest = lowest_ - shift / kStep, below = std::floor(lowest);
  if (!(below - kTapsBelow >= kEdges.front() && below - kTapsBelow + size_ <= kEdges.back()))
    return false;
  first_ = static_cast<int>(below) - kTapsBelow;
  weights_.assign(size_ + 1 + kPadding, 0);
  for (const int phase : {0, 1}) {
    const double place = lowest - below + phase / 2.0;
    const int whole = static_cast<int>(place);
    kernels<ShapeGridKernels>().spread(&phases_[phase][kTaps], lagrange_taps(place - whole).data(),
                                       size_, &weights_[whole]);
  }
  for (CellSum& cell : cells_) {
    for (Tail& tail : cell.tails) {
      const double u = tail.u - shift;
      if (!(u > kEdges.front() * kStep && u < kEdges.back() * kStep)) return false;
      const double place = std::abs(u - middle_) / tail_step_;
      const int whole = static_cast<int>(place);
      tail.piece = u < middle_ ? -1 - whole / kTailStride : whole / kTailStride;
      tail.first = whole % kTailStride;
      tail.taps = lagrange_taps(place - whole);
    }
  }
  return true;
}

// Each tail is the next one out, and the mass between them.
std::vector<Jet> ShapeGrid::tails_in(int piece) {
  const double step = piece < 0 ? -tail_step_ : tail_step_;
  const int first = (piece < 0 ? -1 - piece : piece) * kTailStride - kTapsBelow;
  IntervalMasses masses(generator_, sample_.dim / 2, true);
  std::vector<Jet> tails(kTailSize);
  double outer = step * kInf;
  for (int i = kTailSize - 1; i >= 0; --i) {
    const double u = middle_ + (first + i) * step;
    tails[i] = masses.log_mass(std::min(u, outer), std::max(u, outer));
    if (i + 1 < kTailSize) {
      const SignedTerm both[] = {{tails[i], 1}, {tails[i + 1], 1}};
      tails[i] = log_sum(both, 2);
    }
    outer = u;
  }
  return tails;
}

// A piece that cannot be computed holds NaN.
template <class Compute>
std::vector<StoredJet> ShapeGrid::make_piece(const Shapes& node, int size, Compute compute) {
  const InverseShapes shapes{
      {node[kNu], node[kEta], node[kKappa]}, {axes_[kNu], axes_[kEta], axes_[kKappa]}, 2, true};
  std::vector<Jet> computed;
  try {
    generator_.set(shapes);
    computed = compute();
  } catch (const std::invalid_argument&) {  // the spectrum does not allow this N
    computed.assign(size, {{kNaN}});
  } catch (const AccuracyError&) {
    computed.assign(size, {{kNaN}});
  }
  std::vector<StoredJet> jets(size);
  const auto store = [&](int row) {
    for (int i = 0; i < size; ++i) jets[i].of[row] = static_cast<float>(computed[i][row]);
  };
  store(0);
  for (int j = 0; j < kJetVariables; ++j) {
    if (j != kU && !axes_[j]) continue;
    store(first_in(j));
    for (int i = 0; i <= j; ++i) {
      if (i == kU || axes_[i]) store(second_in(i, j));
    }
  }
  return jets;
}

Jet ShapeGrid::mean_at(const Shapes& node) {
  constexpr std::size_t kLargestNode = 1 << 16,
                        kOverhead = 512;  // bytes; the second for each piece
  if (cache_->bytes + kLargestNode > kMostBytes) *cache_ = {};
  Cache::Node& kept =
      cache_->nodes[{law_, bits_in(node[kNu]), bits_in(node[kEta]), bits_in(node[kKappa])}];
  const auto jets_of = [&](Cache::Piece& piece, int size, auto compute) {
    if (piece.empty()) {
      cache_->bytes += size * sizeof(StoredJet) + kOverhead;
      piece = make_piece(node, size, compute);
    }
    return piece.data();
  };

  const auto add_jets = kernels<ShapeGridKernels>().add_jets;
  double sums[StoredJet::kSize] = {};
  for (std::size_t i = 0; i < kept.pieces.size(); ++i) {
    const int low = kEdges[i], high = kEdges[i + 1];
    const int begin = std::max(low, first_), end = std::min(high, first_ + size_);
    if (begin >= end) continue;
    const auto generator_jets = [&] {
      const auto size = static_cast<std::size_t>(high - low);
      JetRows rows(size);
      generator_.evaluate({low * kStep, kStep, size}, rows, 0);
      std::vector<Jet> jets(size);
      for (std::size_t point = 0; point < size; ++point) jets[point] = rows.get(point);
      return jets;
    };
    add_jets(jets_of(kept.pieces[i], high - low, generator_jets) + (begin - low),
             &weights_[begin - first_], end - begin, sums);
  }
  for (const CellSum& cell : cells_) {
    SignedTerm terms[3];
    std::size_t count = 0;
    double constant = cell.constant;
    for (const Tail& tail : cell.tails) {
      const StoredJet* const jets =
          jets_of(kept.tails[tail.piece], kTailSize, [&] { return tails_in(tail.piece); });
      double log_tail[StoredJet::kSize] = {};
      add_jets(jets + tail.first, tail.taps.data(), kTaps, log_tail);
      SignedTerm& term = terms[count++];
      std::copy_n(log_tail, kJetSize, term.log.begin());
      term.factor = tail.piece < 0 ? tail.factor : -tail.factor;
      if (tail.piece >= 0) constant += tail.factor;
    }
    if (constant != 0) terms[count++] = {{}, constant};
    const Jet log_probability = log_sum(terms, count);
    for (int row = 0; row < kJetSize; ++row) sums[row] += cell.weight * log_probability[row];
  }
  // On AA's diagonal the jet must be exactly symmetric, or a climb would drift off it.
  const bool diagonal = axes_[kEta] && axes_[kKappa] && node[kEta] == node[kKappa];
  Jet jet;
  for (int row = 0; row < kJetSize; ++row)
    jet[row] = diagonal ? (sums[row] + sums[kSwappedRow[row]]) / 2 : sums[row];
  return jet;
}

// The knots are values of 2 min(eta, kappa), of eta + kappa, and of nu + eta + kappa. The
// likelihood is steep only in the last, and the simpler families and AA's diagonal are faces of the
// simplices.
ShapeGrid::Shapes ShapeGrid::node_at(const Shapes& knots) const {
  const double eta = axes_[kKappa] ? knots[0] / 2 : knots[1];
  return {knots[2] - knots[1], eta, knots[1] - eta};
}

std::optional<Jet> ShapeGrid::mean(Shapes shapes, double shift) {
  if (!shift_weights(shift)) return std::nullopt;
  // The law is symmetric in the two df, so half of the grid serves.
  const bool mirrored = axes_[kKappa] && shapes[kEta] > shapes[kKappa];
  if (mirrored) std::swap(shapes[kEta], shapes[kKappa]);
  const double of_df = shapes[kEta] + shapes[kKappa];
  const Shapes sums{2 * std::min(shapes[kEta], shapes[kKappa]), of_df, of_df + shapes[kNu]};
  Shapes knots{}, above{}, progress{};
  for (int i = 0; i < kScale; ++i) {
    if (sums[i] == 0) continue;
    const double cell = std::floor(std::log(1 + sums[i] / origin_) / log_ratio_);
    knots[i] = origin_ * (std::exp(cell * log_ratio_) - 1);
    above[i] = origin_ * (std::exp((cell + 1) * log_ratio_) - 1);
    progress[i] = (sums[i] - knots[i]) / (above[i] - knots[i]);
  }

  // Kuhn's simplex: from the lowest corner of the cell, cross its edges in the order of the point's
  // progress along them.
  constexpr double kRounding = 1e-13;  // a corner with a smaller share is not worth computing
  Corner corners[kScale + 1];
  int count = 0;
  for (double left = 1; left > kRounding;) {
    const auto next = std::max_element(progress.begin(), progress.end()) - progress.begin();
    if (left - progress[next] > kRounding) {
      const Shapes node = node_at(knots);
      corners[count++] = {node, left - progress[next], mean_at(node)};
    }
    left = std::exchange(progress[next], 0);
    knots[next] = above[next];
  }
  const Jet ordered = interpolate(corners, count, shapes);
  if (count == 0 || !std::isfinite(std::accumulate(ordered.begin(), ordered.end(), 0.0)))
    return std::nullopt;
  Jet jet = ordered;
  for (int row = 0; mirrored && row < kJetSize; ++row) jet[kSwappedRow[row]] = ordered[row];
  return jet;
}

}  // namespace nonstat::core
