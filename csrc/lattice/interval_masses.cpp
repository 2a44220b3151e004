#include "lattice/interval_masses.hpp"

#include <algorithm>
#include <boost/math/special_functions/legendre.hpp>
#include <cmath>

#include "lattice/masses.simd.hpp"
#include "lattice/octave_grid.hpp"
#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"

namespace nonstat::core {
namespace {

constexpr int kChunk = 64;  // points; a tail mostly takes one or two chunks
constexpr int kStencil = 2 * kCellReach;

// What an integral may miss, as a share of it. Its bound is cautious, and the usual miss far less.
constexpr double kTolerance = 1e-10, kRoughTolerance = 1e-6;
// A cap. The panels then span many times the range of doubles.
constexpr int kMostPanels = 1 << 14;

// Gauss and Legendre's rule on [0, 1].
struct Node {
  double place, weight;
};
constexpr int kMostNodes = 10;

const std::vector<Node>& gauss_rule(int count) {
  static const auto rules = [] {
    std::array<std::vector<Node>, kMostNodes + 1> made;
    for (int n = 1; n <= kMostNodes; ++n) {
      for (const double x : boost::math::legendre_p_zeros<double>(n)) {
        const double slope = boost::math::legendre_p_prime(n, x);
        const double weight = 1 / ((1 - x * x) * slope * slope);
        made[n].push_back({(1 + x) / 2, weight});
        if (x != 0) made[n].push_back({(1 - x) / 2, weight});
      }
    }
    return made;
  }();
  return rules[count];
}

// The widest panel from a point on. The last bound keeps to the strip in which exp(-e^u) is small.
double widest_panel(const Jet& log_density) {
  constexpr double kFall = 6, kDeviations = 1.5, kWidest = 2;
  const double bend = std::sqrt(std::abs(log_density.second(kU, kU)));
  return 1 / std::max({std::abs(log_density.first(kU)) / kFall, bend / kDeviations, 1 / kWidest});
}

// On a panel that is this share of the widest, n nodes err by about 40 (share / 3.4)^2n.
int nodes_for(double share, double tolerance) {
  const double nodes = std::log(tolerance / 40) / (2 * std::log(share / 3.4));
  return static_cast<int>(std::ceil(std::clamp(nodes, 1.0, 1.0 * kMostNodes)));
}

Jet minus(Jet jet, const Jet& other) {
  jet.add(other, -1);
  return jet;
}

// The logarithm of the integral of exp(-fall t) over 0 < t < length.
Jet log_exponential_integral(const Jet& fall, double length) {
  const double rate = fall.value();
  Derivatives f{-std::log(rate), -1 / rate, 1 / (rate * rate)};
  if (const double odds = 1 / std::expm1(rate * length); odds > 0) {
    f.value -= std::log1p(odds);
    f.first += length * odds;
    f.second -= length * length * odds * (1 + odds);
  }
  return fall.apply(f);
}

}  // namespace

IntervalMasses::IntervalMasses(GeneratorDerivatives& generator, double d, bool rough)
    : generator_(generator),
      d_(d),
      log_gamma_(log_gamma(d)),
      tolerance_(rough ? kRoughTolerance : kTolerance) {}

const IntervalMasses::Row* IntervalMasses::chunk(int index) {
  if (const auto found = chunks_.find(index); found != chunks_.end()) return found->second.data();
  poll_interrupt();
  JetRows rows(kChunk);
  const double first = origin_ + index * (kChunk * OctaveGrid::kStep);
  generator_.evaluate({first, OctaveGrid::kStep, kChunk}, rows, 0);
  std::vector<Row>& made = chunks_[index];
  made.resize(kChunk);
  for (int row = 0; row < kJetSize; ++row) {
    for (int i = 0; i < kChunk; ++i) made[i].of[row] = rows.row(row)[i];
  }
  return made.data();
}

Jet IntervalMasses::log_density(double u) {
  if (!anchored_) {
    // The first chunk reaches from here towards the nearer tail.
    const int below = u < std::log(d_) ? kChunk - 1 - kCellReach : kStencil;
    origin_ = (std::floor(u / OctaveGrid::kStep) - below) * OctaveGrid::kStep;
    anchored_ = true;
  }
  const double place = (u - origin_) / OctaveGrid::kStep;
  const double first = std::floor(place) - (kCellReach - 1);
  const auto index = static_cast<int>(std::floor(first / kChunk));
  const int offset = static_cast<int>(first) - index * kChunk;
  const int in_first = std::min(kStencil, kChunk - offset);
  const double* const head = chunk(index)[offset].of.data();
  const double* const tail = in_first < kStencil ? chunk(index + 1)->of.data() : nullptr;
  Row row;
  kernels<MassKernels>().interpolate_rows(head, in_first, tail, place - std::floor(place),
                                          row.of.data());
  Jet jet;
  std::copy_n(row.of.begin(), kJetSize, jet.begin());
  jet[0] += d_ * u - log_gamma_;
  jet[first_in(kU)] += d_;
  return jet;
}

// The density must not rise much on the way. Terms are taken relative to the first, so that the
// second derivatives do not cancel far in a tail.
Jet IntervalMasses::log_integral(double from, Jet at_from, double to) {
  const double direction = to > from ? 1 : -1;
  LogSum sum(0);
  Jet here = at_from;
  for (int panel = 0; panel < kMostPanels; ++panel) {
    const double widest = widest_panel(here);
    if (!(widest > 0) || !std::isfinite(here.value())) return {{-kInf}};
    const double left = std::abs(to - from);
    // So far in a light tail the density is an exponential, and a panel would drown in rounding.
    constexpr double kNarrowest = 1e-6;
    const bool steep = widest < kNarrowest && left > kNarrowest;
    const double width = steep ? kNarrowest : std::min(widest, left);
    if (!steep) {
      const double most = width * std::exp(here.value() - at_from.value());
      const double needed = tolerance_ * std::max(1.0, sum.value() / most);
      for (const Node& node : gauss_rule(nodes_for(width / widest, needed))) {
        const Jet term = log_density(from + direction * width * node.place);
        sum.add(minus(term, at_from), width * node.weight);
      }
      if (width == left) break;
    }
    const Jet next = log_density(from + direction * width);
    Jet fall{};
    fall.add(minus(here, next), 1 / width);
    if (!steep) {
      from += direction * width;
      here = next;
    }
    // What is left is an exponential too, once its bend no longer shows in the sum.
    const double rate = fall.value();
    const double rest = std::exp(here.value() - at_from.value()) / rate;
    const double doubt = std::abs(1 + direction * here.first(kU) / rate) +
                         std::abs(here.second(kU, kU)) / (rate * rate);
    if (steep || (rate > 0 && rest * doubt < tolerance_ * (sum.value() + rest))) {
      Jet term = log_exponential_integral(fall, std::abs(to - from));
      term.add(minus(here, at_from));
      sum.add(term, 1);
      break;
    }
    if (panel + 1 == kMostPanels) throw AccuracyError("the probability of a tail was not resolved");
  }
  at_from.add(sum.log());
  return at_from;
}

// The density of u has one peak. An interval that holds it is taken from the two tails.
Jet IntervalMasses::log_mass(double low, double high) {
  const bool has_low = low > -kInf;
  const bool has_high = high < kInf;
  if (!has_low && !has_high) return {};
  const Jet at_low = has_low ? log_density(low) : Jet{};
  if (has_low && (at_low.first(kU) <= 0 || high - low < widest_panel(at_low)))
    return log_integral(low, at_low, high);
  const Jet at_high = has_high ? log_density(high) : Jet{};
  if (has_high && at_high.first(kU) >= 0) return log_integral(high, at_high, low);

  std::array<SignedTerm, 3> terms{{{{}, 1}}};
  std::size_t count = 1;
  if (has_low) terms[count++] = {log_integral(low, at_low, -kInf), -1};
  if (has_high) terms[count++] = {log_integral(high, at_high, kInf), -1};
  return log_sum(terms.data(), count);
}

Jet log_sum(const SignedTerm* terms, std::size_t count) {
  const auto lower = [](const SignedTerm& a, const SignedTerm& b) {
    return a.log.value() < b.log.value();
  };
  Jet result = std::max_element(terms, terms + count, lower)->log;
  if (count == 1 || result.value() == -kInf) {
    result[0] += terms->factor == 1 ? 0 : std::log(terms->factor);
    return result;
  }
  LogSum sum(0);
  for (std::size_t i = 0; i < count; ++i) sum.add(minus(terms[i].log, result), terms[i].factor);
  result.add(sum.log());
  return result;
}

}  // namespace nonstat::core
