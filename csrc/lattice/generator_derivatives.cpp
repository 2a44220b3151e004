#include "lattice/generator_derivatives.hpp"

#include <algorithm>
#include <numeric>

#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

// While nu, times the largest eigenvalue and the kernel's steepness, is below this, a gamma Q of
// equal variance gives the value to its square. Above it, the rounding of the Laplace inversion
// leaves even the second derivative in nu two digits.
constexpr double kNearGamma = 1e-5;

// Far out in a light tail only the largest eigenvalue counts, and a gamma Q with its rate has the
// same leading term. That is so to 1e-10 once the log density is below -e^28 and -e^26 N / 2: in u,
// twice those exponents.
constexpr double kFarLog = 56, kFarLogInN = 52;

// Terms this far below the largest are dropped: e^-36 is 2e-16.
constexpr double kDrop = 36;

// The step of a single point's lattice, before it is halved.
constexpr double kSingleStep = 0.25;

// Halvings of the step. They resolve a log density of -1e15, whose rounding then hides the peak.
constexpr int kMaxLevel = 26;

}  // namespace

template <int kBlock, class Make>
const Jet& GeneratorDerivatives::LazyLattice::get(std::int64_t index, Make make) {
  const std::int64_t first = index - (index % kBlock + kBlock) % kBlock;
  if (!latest_ || first != latest_first_) {
    auto found = blocks_.find(first);
    if (found == blocks_.end()) {
      poll_interrupt();
      std::vector<Jet> made(kBlock);
      make(first, made);
      found = blocks_.emplace(first, std::move(made)).first;
    }
    latest_first_ = first;
    latest_ = &found->second;
  }
  return (*latest_)[index - first];
}

// The sums over y for the points of one grid. Node j of a level lies at y = j * step / 2^level.
class GeneratorDerivatives::Mixer {
 public:
  Mixer(GeneratorDerivatives& owner, const Grid& grid)
      : owner_(owner),
        q_(*owner.fluctuation_),
        first_(grid.first),
        spacing_(grid.size > 1 ? grid.step : kSingleStep) {}

  Jet at(std::size_t point) {
    point_ = static_cast<std::int64_t>(point);
    // No part of the density of Q is sharper than a gamma density of its shape.
    double curvature = q_.shape();
    for (int level = 0; level < kMaxLevel; ++level) {
      if (std::ldexp(spacing_, -level) > trapezoid_step(curvature, owner_.shapes_)) continue;
      choose(level);
      const std::int64_t top = climb();
      const double fall = 2 * value(top) - value(top - 1) - value(top + 1);
      const double here = q_.shape() + fall / (step_ * step_);
      if (step_ <= trapezoid_step(here, owner_.shapes_))
        return owner_.shapes_.order || first_ == -kInf ? sum(top) : Jet{{sum_of_values(top)}};
    }
    throw AccuracyError(
        "a derivative of the density was not resolved so far in the tail; check the scale");
  }

 private:
  // A Laplace inversion for each weight, so few at a time; the kernel's points share their work.
  static constexpr int kWeightBlock = 4, kKernelBlock = 64;

  void choose(int level) {
    level_ = level;
    step_ = std::ldexp(spacing_, -level);
    weights_ = &owner_.weights_[step_];
  }

  const Jet& weight(std::int64_t j) {
    return weights_->get<kWeightBlock>(j, [&](std::int64_t first, std::vector<Jet>& jets) {
      const double n = 1 / owner_.shapes_.of[kNu];
      for (Jet& jet : jets) {
        const double y = static_cast<double>(first++) * step_;
        const Derivatives f = q_.at(y);
        jet.add(kNu, {f.value - owner_.d_ * y, -n * f.first, n * n * (f.first + f.second)});
      }
    });
  }

  const Jet& kernel(std::int64_t j) {
    const std::int64_t index = first_ == -kInf ? 0 : point_ * (std::int64_t{1} << level_) - j;
    return kernels_[level_].get<kKernelBlock>(
        index, [&](std::int64_t first, std::vector<Jet>& jets) {
          const std::size_t size = first_ == -kInf ? 1 : jets.size();
          JetRows rows(size);
          owner_.stationary_.evaluate({first_ + static_cast<double>(first) * step_, step_, size},
                                      rows, 0);
          for (std::size_t i = 0; i < size; ++i) {
            jets[i] = rows.get(i);
            jets[i][first_in(kNu)] = 0;
            for (int other = 0; other < kJetVariables; ++other) jets[i][second_in(kNu, other)] = 0;
          }
        });
  }

  double value(std::int64_t j) { return weight(j).value() + kernel(j).value(); }

  Jet term(std::int64_t j) {
    Jet jet = weight(j);
    jet.add(kernel(j));
    return jet;
  }

  // To a local maximum, from the latest one, in strides that double while they gain.
  std::int64_t climb() {
    std::int64_t j = std::llround(peak_ / step_);
    if (first_ == -kInf) return j;  // the sum covers everything
    for (std::int64_t stride = 1; stride > 0;) {
      const double here = value(j);
      // Where even the logarithm underflows, the kernel needs a larger Q.
      const int direction = here == -kInf || value(j + stride) > here ? 1
                            : value(j - stride) > here                ? -1
                                                                      : 0;
      j += direction * stride;
      stride = direction ? 2 * stride : stride / 2;
      constexpr double kFarthest = 5000;  // in y; three times the whole range of q
      if (std::abs(static_cast<double>(j) * step_) > kFarthest) {
        throw AccuracyError("the peak of an integrand was not found; use less extreme parameters");
      }
    }
    peak_ = static_cast<double>(j) * step_;
    return j;
  }

  double sum_of_values(std::int64_t top) {
    terms_.assign(1, value(top));
    double best = terms_[0];
    for (const int direction : {1, -1}) {
      std::int64_t j = top;
      for (double last = best; last > best - kDrop; best = std::max(best, last))
        terms_.push_back(last = value(j += direction));
    }
    kernels<ElementaryKernels>().exp(terms_.data(), 1, -best, terms_.size(), terms_.data());
    return best + std::log(step_ * std::accumulate(terms_.begin(), terms_.end(), 0.0));
  }

  Jet sum(std::int64_t top) {
    double best = value(top);
    std::int64_t high = top, low = top;
    while (value(high) > best - kDrop) best = std::max(best, value(++high));
    // The derivative in u keeps its relative accuracy, as in MarkovianDerivatives.
    const auto log_slope = [&](std::int64_t j) {
      return value(j) + std::log(-kernel(j).first(kU));
    };
    double slope = log_slope(top);
    bool power = false;  // whether the rest is a geometric series
    while (!power && (value(low) > best - kDrop || log_slope(low) > slope - kDrop)) {
      best = std::max(best, value(--low));
      slope = std::max(slope, log_slope(low));
      power = first_ == -kInf && static_cast<double>(low) * step_ < q_.pure_power_below();
    }
    LogSum total(best);
    for (std::int64_t j = low; j <= high; ++j) total.add(term(j), step_);
    if (power) {
      const double n = 1 / owner_.shapes_.of[kNu], shape = q_.shape();
      Jet ratio{};
      ratio.add(kNu, {shape - owner_.d_, -shape * n, 2 * shape * n * n}, -step_);
      total.add_series_after(term(low), ratio, step_);
    }
    return total.log();
  }

  GeneratorDerivatives& owner_;
  const FluctuationDerivatives& q_;
  double first_, spacing_, step_ = 0, peak_ = 0;
  std::int64_t point_ = 0;
  int level_ = 0;
  std::vector<double> terms_;
  LazyLattice* weights_ = nullptr;
  LazyLattice kernels_[kMaxLevel];
};

GeneratorDerivatives::GeneratorDerivatives(double d, const std::vector<double>& eigenvalues)
    : d_(d), eigenvalues_(eigenvalues), matched_(d), stationary_(d) {
  if (eigenvalues.empty()) return;
  const double largest = *std::max_element(eigenvalues.begin(), eigenvalues.end());
  const double count = static_cast<double>(eigenvalues.size());
  long double sum = 0, squares = 0;
  double positive = 0;
  for (const double value : eigenvalues) {
    sum += value / largest;
    squares += (value / largest) * (value / largest);
    positive += value > 0;
    gamma_ = gamma_ && (value == 0 || value == largest);
  }
  largest_ = static_cast<double>(count / sum);
  mean_square_ = static_cast<double>(count * squares / (sum * sum));
  log_mean_ = std::log(largest) - std::log(largest_);
  positive_share_ = positive / count;
}

void GeneratorDerivatives::set(const InverseShapes& shapes) {
  if (shapes.of[kNu] != shapes_.of[kNu]) {
    fluctuation_.reset();
    weights_.clear();
  }
  InverseShapes changed = shapes_ = shapes;
  matched_factor_ = kNaN;
  if (gamma_) return;
  changed.of[kNu] = 0;
  changed.wanted[kNu] = false;
  stationary_.set(changed);
}

bool GeneratorDerivatives::is_exact() const {
  return gamma_ || shapes_.of[kNu] * largest_ >= kNearGamma;
}

// With a gamma Q whose nu is `factor` times the model's.
void GeneratorDerivatives::as_gamma(double factor, const Grid& grid, JetRows& out, std::size_t at) {
  if (factor != matched_factor_) {
    InverseShapes changed = shapes_;
    changed.of[kNu] *= matched_factor_ = factor;
    matched_.set(changed);
  }
  matched_.evaluate(grid, out, at);
  for (std::size_t i = at; factor != 1 && shapes_.order && i < at + grid.size; ++i) {
    out.row(first_in(kNu))[i] *= factor;
    if (shapes_.order < 2) continue;
    out.row(second_in(kNu, kNu))[i] *= factor;  // and once more below
    for (int other = 0; other < kJetVariables; ++other) out.row(second_in(kNu, other))[i] *= factor;
  }
}

void GeneratorDerivatives::evaluate(const Grid& grid, JetRows& out, std::size_t at) {
  const double nu = shapes_.of[kNu];
  // A gamma Q of equal variance has a pole wherever Q has one.
  const bool pole = grid.first == -kInf && nu * d_ >= positive_share_;
  if (gamma_ || nu == 0 || pole) return as_gamma(mean_square_, grid, out, at);
  const double heaviest = 1 / std::max(shapes_.of[kEta], shapes_.of[kKappa]);
  std::size_t near = 0;
  while (near < grid.size &&
         nu * largest_ * (1 + d_ + std::min(heaviest, std::exp(grid.at(near)))) < kNearGamma) {
    ++near;
  }
  if (near) as_gamma(mean_square_, grid.part(0, near), out, at);
  std::size_t far = grid.size;
  const double far_from = std::max(kFarLog + std::log(nu * largest_), kFarLogInN - std::log(nu));
  while (heaviest == kInf && far > near && grid.at(far - 1) > far_from) --far;
  if (near == grid.size) return;
  if (near == far) return as_gamma(largest_, grid.part(far, grid.size), out, at + far);
  if (!fluctuation_) fluctuation_.emplace(2 / nu, eigenvalues_);
  Mixer mixer(*this, grid);
  for (std::size_t i = near; i < far; ++i) out.set(at + i, mixer.at(i));
  if (far < grid.size) as_gamma(largest_, grid.part(far, grid.size), out, at + far);
}

}  // namespace nonstat::core
