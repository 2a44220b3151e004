#include "lattice/generator_lattice.hpp"

#include "lattice/octave_grid.hpp"
#include "runtime/errors.hpp"

namespace nonstat::core {
namespace {

constexpr double kStep = OctaveGrid::kStep;
constexpr int kSteps = OctaveGrid::kSteps / 2;  // to an octave of q
constexpr int kMargin = OctaveGrid::kWideMargin;

// The stretch kBulk starts at t = -18, and so holds all but the rarest values below the tail.
constexpr int kBulk = 2, kBulkStart = -78, kLongStretch = 120;

const Stencil& stencil_for(int power) {
  static const Lazy<Stencil>* const stencils = new Lazy<Stencil>[2];
  return stencils[power - 1].get([steps = power * kSteps] {
    std::vector<double> nodes;
    for (int j = -kMargin; j <= steps + kMargin; ++j) nodes.push_back(1.0 * j / steps);
    return std::make_unique<Stencil>(std::move(nodes));
  });
}

}  // namespace

GeneratorLattice::GeneratorLattice(const MixtureInDim& mixture, double shift, double constant)
    : mixture_(mixture), shift_(shift), constant_(constant), bulk_start_(serves() ? static_cast<int>(shift / kStep) + kBulkStart : 0), log_gamma_d_(mixture.d > 0 ? log_gamma(mixture.d) : kNaN) {}

// In a light tail a point costs more the further out it lies, so from t = 4 on the stretches are
// short. Otherwise that of the bulk reaches to t = 9.7.
int GeneratorLattice::start_of(int stretch) const {
  constexpr double kLight = 12;
  constexpr int kLightBulk = 96, kShort = 12;
  const bool light = mixture_.h >= kLight;
  const int start = bulk_start_, above = stretch - kBulk - 1;
  if (above < 0) return start + (stretch - kBulk) * kLongStretch;
  return start + (light ? kLightBulk + above * kShort : kLongStretch + above * 2 * kShort);
}

// Empty if it cannot be had.
std::unique_ptr<std::vector<double>> GeneratorLattice::make(int stretch) const {
  const Fluctuation& q = *mixture_.fluctuation;
  const std::vector<double> none;
  GeneratorDerivatives generator(mixture_.d, mixture_.memory ? q.eigenvalues() : none);
  const int first = start_of(stretch);
  const Grid grid{first * kStep - shift_, kStep,
                  static_cast<std::size_t>(start_of(stretch + 1) - first)};
  auto values = std::make_unique<std::vector<double>>();
  try {
    generator.set(
        {{mixture_.memory ? 2 / q.N() : 1 / q.shape(), 1 / mixture_.h, 1 / mixture_.k}, {}, 0});
    if (!generator.is_exact()) return values;
    JetRows rows(grid.size, 1);
    generator.evaluate(grid, rows, 0);
    values->assign(rows.row(0), rows.row(0) + grid.size);
  } catch (const AccuracyError&) {
  }
  return values;
}

bool GeneratorLattice::serves() const {
  // Beyond these, terms of the size of d, or of the shift, cancel with more rounding than a
  // curve's.
  constexpr double kLargestHalfDim = 4, kLargestShift = 20;
  constexpr double kLeastPower = 0.5;  // of the tail; with less, the sums would be too long
  return mixture_.d <= kLargestHalfDim && std::abs(shift_) < kLargestShift &&
         (mixture_.d > 0 || (mixture_.memory && mixture_.h + mixture_.d > kLeastPower));
}

// Without the constant.
double GeneratorLattice::at(int index) const {
  if (index < start_of(0) || index >= start_of(kStretches)) return kNaN;
  int stretch = index < start_of(kBulk) ? 0 : kBulk;
  while (start_of(stretch + 1) <= index) ++stretch;
  const std::vector<double>& values = stretches_[stretch].get([&] { return make(stretch); });
  return values.empty() ? kNaN : values[index - start_of(stretch)];
}

double GeneratorLattice::log_density(int index) const {
  return serves() ? at(index) + (mixture_.d * (index * kStep - shift_) - log_gamma_d_) : kNaN;
}

const Stencil* GeneratorLattice::sample(int power, int exponent, double* values) const {
  const int first = exponent * power * kSteps - kMargin;
  const int end = first + power * kSteps + 2 * kMargin + 1;
  if (!serves() || first < start_of(0) || end > start_of(kStretches)) return nullptr;
  for (int i = first; i < end; ++i) *values++ = at(i) + constant_;
  return &stencil_for(power);
}

}  // namespace nonstat::core
