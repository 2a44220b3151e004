#include "lattice/markovian_derivatives.hpp"

#include <algorithm>
#include <utility>

#include "lattice/convolution.hpp"
#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

// While (nu + eta + kappa) (1 + z + d) is below this, the Taylor series about the Gaussian errs by
// its cube in the value and its square in the gradient. Above it, the trapezoid's gradient loses
// no more than its inverse in roundings.
constexpr double kNearGaussian = 1e-5;

// Where the log integrand passes this size, its rounding hides the shape of the peak. Laplace's
// method then errs by the inverse of this, relatively.
constexpr double kLaplaceSize = 1e12;

// In a light tail the peak lies at y = u / 2, whose exponential overflows from u = 1400 on. Long
// before that, the generator and its derivatives are all e^(u/2) times a constant.
constexpr double kFarOut = 1200;

// With finite shapes the integrand grows by at most cos(t / 2)^-total at the distance t < pi from
// the real axis, where `total` is n + h + k + d. This step then errs by e^-36, or roughly by e^-17.
// Each derivative acts as two more in that total.
double step_for_finite_shapes(double total, const InverseShapes& shapes) {
  total += 2 * shapes.order;
  return 2 * kPi / std::sqrt(shapes.rough ? 10 * total + 50 : 19 * total + 190);
}

}  // namespace

// The worst case is a log-gamma density whose shape a is the curvature. Its relative error at the
// frequency w = 2 pi / step is |Gamma(a + iw)| / Gamma(a), and this w keeps that below 1e-13 for
// every a. The constant allows for the factor e^(2y) that a derivative brings. On narrow peaks the
// error is e^-38, since derivatives there amplify it.
double trapezoid_step(double curvature, const InverseShapes& shapes) {
  // On a narrower peak, a rough Hessian would have no digit left.
  constexpr double kRoughBelow = 30;
  const double constant = shapes.order ? 480 : 620;
  const bool rough = shapes.rough && curvature < kRoughBelow;
  return 2 * kPi / std::sqrt(rough ? 44 * curvature + 90 : 76 * curvature + constant);
}

void MarkovianDerivatives::set(const InverseShapes& shapes) {
  given_ = ordered_ = shapes;
  // Equal shapes are ordered by what is wanted, so that GA and AG are the same bit for bit.
  swapped_ = std::pair(shapes.of[kKappa], shapes.wanted[kKappa]) >
             std::pair(shapes.of[kEta], shapes.wanted[kEta]);
  if (swapped_) {
    std::swap(ordered_.of[kEta], ordered_.of[kKappa]);
    std::swap(ordered_.wanted[kEta], ordered_.wanted[kKappa]);
  }
  const double nu = ordered_.of[kNu], eta = ordered_.of[kEta];
  if (is_student()) {
    constant_ = {};
    constant_.add(kEta, log_gamma_moment_derivatives(eta, d_));
    return;
  }
  if (nu + eta == 0) return;
  const double location = eta == 0 ? std::log(nu) : nu == 0 ? -std::log(eta) : std::log(nu / eta);
  mixing_term_ = {1 / nu, -1 / eta, location};
  set_constant();
}

// Whether no shape but eta counts, so that the generator is Student's kernel itself.
bool MarkovianDerivatives::is_student() const {
  return ordered_.of[kNu] + ordered_.of[kKappa] == 0 && !ordered_.wanted[kNu] &&
         !ordered_.wanted[kKappa];
}

// That of the mixing law is LogRatio's: -log(2 pi (nu + eta)) / 2, and Stirling's errors.
void MarkovianDerivatives::set_constant() {
  const double nu = ordered_.of[kNu], eta = ordered_.of[kEta], kappa = ordered_.of[kKappa];
  if (ordered_.order == 0) {
    constant_[0] = LogRatio(1 / nu, 1 / eta).log_density(0) + log_gamma_moment(1 / kappa, d_);
    return;
  }
  const double inverse = 1 / (nu + eta), a = nu * inverse, b = eta * inverse;
  Jet sum{}, joint{};  // nu + eta, and 1 / (n + h)
  sum[first_in(kNu)] = sum[first_in(kEta)] = 1;
  joint[first_in(kNu)] = b * b;
  joint[first_in(kEta)] = a * a;
  joint[second_in(kNu, kNu)] = -2 * b * b * inverse;
  joint[second_in(kNu, kEta)] = 2 * a * b * inverse;
  joint[second_in(kEta, kEta)] = -2 * a * a * inverse;
  constant_ = sum.apply({(std::log(inverse) - kLog2Pi) / 2, -inverse / 2, inverse * inverse / 2});
  constant_.add(joint.apply(stirling_derivatives(nu * b)));
  constant_.add(kNu, stirling_derivatives(nu), -1);
  constant_.add(kEta, stirling_derivatives(eta), -1);
  if (kappa > 0 || ordered_.wanted[kKappa]) {
    constant_.add(kKappa, log_gamma_moment_derivatives(kappa, d_));
  }
}

MarkovianDerivatives::Window MarkovianDerivatives::window(double u) const {
  const double kappa = ordered_.of[kKappa], location = kappa > 0 ? u + std::log(kappa) : u;
  constexpr double kRoughDrop = 17, kFineDrop = 36;  // they cut off 4e-8 and 2e-16
  const double drop = given_.rough ? kRoughDrop : given_.order ? kUsualDrop : kFineDrop;
  const Layout peak = lay_out({1 / kappa, -d_, location}, mixing_term_, 0, drop);
  const double rate = (1 + kappa * d_) / (std::exp(peak.y - u) + kappa);
  const double width = 1 / std::sqrt(peak.curvature);
  if (!(rate <= kLaplaceSize)) return {peak.y, peak.curvature, rate, 0, 0, true};
  if (!peak.count) return {peak.y, peak.curvature, rate, -10 * width, 10 * width, true};
  double low = peak.edges[0];
  // The derivative in u is the generator of two more dimensions. Where it is small its mass lies
  // further down, and it must keep its relative accuracy, since that in loc divides it by x.
  constexpr double kSmallRate = 0.01;  // above it, what is cut off is below 1e-11 of it
  if (rate < kSmallRate && given_.order && !given_.rough) {
    const Layout slope = lay_out({1 / kappa, -d_ - 1, location}, mixing_term_, 0, drop);
    if (slope.count) low = std::min(low, slope.y - peak.y + slope.edges[0]);
  }
  // On a narrow peak, derivatives in the shapes amplify the tails by the curvature.
  constexpr double kNarrow = 10, kMoreWidths = 1.5;
  const double more = peak.curvature > kNarrow && given_.order ? kMoreWidths * width : 0;
  return {peak.y, peak.curvature, rate, low - more, peak.edges[peak.count - 1] + more, false};
}

// False if the points are too unlike to share a lattice.
bool MarkovianDerivatives::plan(const Grid& grid, Plan& plan) const {
  const double nu = ordered_.of[kNu], eta = ordered_.of[kEta], kappa = ordered_.of[kKappa];
  const bool single = grid.size == 1;
  plan.last = plan.first = window(grid.first);
  const Window &first = plan.first, &last = plan.last;
  double curvature = first.curvature;
  if (first.sharp) {
    plan.step =
        first.high == 0 ? std::sqrt(2 * kPi / curvature) : trapezoid_step(curvature, given_);
    return single;
  }
  if (!single) {
    plan.last = window(grid.at(grid.size - 1));
    if (last.sharp || !(last.rate - first.rate < Convolution::kLogRange)) return false;
    curvature = std::max(curvature, last.curvature);
    // At a peak the curvature is a parabola in the kernel's decay rate, with its top maybe between.
    const double bend = kappa / (1 + kappa * d_), sum = nu + eta;
    const double top = (1 + (nu - eta + 2 * nu * eta * d_) / sum) / (2 * (bend + nu * eta / sum));
    if (top > first.rate && top < last.rate) {
      const double slope = top - d_;
      curvature = top * (1 - top * bend) + (1 + nu * slope) * (1 - eta * slope) / sum;
    }
  }
  plan.step = trapezoid_step(curvature, given_);
  constexpr double kMildTotal = 100;  // beyond it, derivatives in the shapes amplify the error
  if (const double total = 1 / nu + 1 / eta + 1 / kappa + d_; total < kMildTotal)
    plan.step = std::max(plan.step, step_for_finite_shapes(total, given_));
  // A lattice has the grid's step at most, which on a much finer grid wastes what sharing saves.
  constexpr double kMostWaste = 8;
  return single || plan.step < kMostWaste * grid.step;
}

// False if the sums leave their range. Both ends of the integrand move up with u, in y and in
// u - y alike, so the first and the last point bound the rest.
bool MarkovianDerivatives::convolve(const Grid& grid, const Plan& plan, const FactorRows& out,
                                    std::size_t at) const {
  const Window &first = plan.first, &last = plan.last;
  const double moved = last.y - first.y, high = std::max(first.high, moved + last.high);
  const double spacing = grid.size == 1 ? plan.step : grid.step;
  const double ratio = std::ceil(spacing / plan.step);
  const auto skip = static_cast<std::size_t>(std::max(1.0, plan.step / spacing));
  const double step = spacing * static_cast<double>(skip) / ratio;
  const auto nodes = 1 + static_cast<std::size_t>(std::ceil((high - first.low) / step));
  const auto phases = static_cast<std::size_t>(std::min<double>(ratio, nodes));
  const double kernel_from = (high - first.high) / spacing;
  // The lowest node may lie up to a step below the first point's window.
  const double kernel_to =
      static_cast<double>(grid.size - 1 + skip) + (high - (moved + last.low)) / spacing;
  Convolution sums({grid.size, nodes, phases, skip, kernel_from, kernel_to}, ordered_.order,
                   ordered_.bit(kNu) | ordered_.bit(kEta) | (ordered_.order == 2 ? 1U << kU : 0),
                   ordered_.bit(kKappa) | 1U << kU);

  // Tilting each factor by the other's slope puts both their maxima at the first point's peak.
  const FactorScale of_mixing = kernels<LatticeKernels>().mixing_rows(
      ordered_.of[kNu], ordered_.of[kEta], d_, {first.y, high, -step, nodes, first.rate},
      sums.weights);
  if (of_mixing.log_largest > Convolution::kLogOvershoot) return false;
  FactorScale of_student{};
  const double start = static_cast<double>(sums.kernel_begin()) * spacing - high;
  for (std::size_t phase = 0; phase < phases; ++phase) {
    const Lattice lattice{grid.first - first.y, start + static_cast<double>(phase) * step, spacing,
                          sums.kernel_size(), first.rate};
    of_student =
        kernels<LatticeKernels>().student_rows(ordered_.of[kKappa], d_, lattice, sums.kernel);
    sums.add(phase);
  }
  Jet constant = constant_;
  constant[0] += std::log(step) + (of_mixing.log_centre + of_student.log_centre);
  return sums.finish(constant, grid.size == 1 ? 0 : -first.rate * spacing, swapped_, out, at);
}

void MarkovianDerivatives::integrate(const Grid& grid, const FactorRows& out,
                                     std::size_t at) const {
  const bool far = ordered_.of[kEta] == 0 && grid.at(grid.size - 1) > kFarOut;
  if (far && grid.size == 1) {
    integrate({kFarOut, 0, 1}, out, at);
    for (double* const row : out.row) {
      if (row) row[at] *= std::exp((grid.first - kFarOut) / 2);
    }
    return;
  }
  Plan planned{};
  if (!far && grid.size <= Convolution::kMaxPoints && plan(grid, planned) && planned.step > 0 &&
      convolve(grid, planned, out, at)) {
    return;
  }
  if (grid.size > 1) {
    poll_interrupt();
    const std::size_t half = grid.size / 2;
    integrate(grid.part(0, half), out, at);
    return integrate(grid.part(half, grid.size), out, at + half);
  }
  if (planned.first.rate <= kLaplaceSize) {
    throw AccuracyError(
        "a derivative of the density was not resolved; use less extreme parameters");
  }
  Jet underflow;  // even as a logarithm
  underflow.fill(kNaN);
  underflow[0] = -kInf;
  set_jet(out, at, underflow);
}

void MarkovianDerivatives::student(const Grid& grid, const FactorRows& out, std::size_t at) const {
  // The kernels call Student's inverse shape kappa.
  FactorRows rows{};
  Jet constant{};
  for (int row = 0; row < rows_up_to(given_.order); ++row) {
    double* const target = out.row[swapped_ ? row : kSwappedRow[row]];
    if (target) rows.row[row] = target + at;
    constant[row] = constant_[kSwappedRow[row]];
  }
  kernels<LatticeKernels>().student_jets(ordered_.of[kEta], d_, constant.data(),
                                         {grid.first, 0, grid.step, grid.size, 0}, rows);
}

// To second order, log E[G_a^s] = s (s - 1) / 2a - s (s - 1) (2s - 1) / 12a^2. A power of s acts on
// the Gaussian exp(-d t - z e^-t) as a derivative in t = log S, and h and k enter with -s.
Jet MarkovianDerivatives::near_gaussian(double z) const {
  constexpr double kSign[] = {-1, 1, 1};
  // The Gaussian's derivatives over itself, and their covariances; each with its derivative in u.
  struct Pair {
    double at, u;
  };
  const double mu = z - d_, zz = z * z;
  const Pair m1{mu, z}, m2{mu * mu - z, (2 * mu - 1) * z};
  const Pair m3{mu * (mu * mu - 3 * z) + z, (3 * mu * (mu - 1) - 3 * z + 1) * z};
  const double c22 = (4 * mu * (1 - mu) + 2 * z - 1) * z, c21 = (1 - 2 * mu) * z;
  const Pair cross22{c22, c22 + (6 - 8 * mu) * zz}, cross21{c21, c21 - 2 * zz};

  Jet jet{};
  double value = 0, slope = 0, curvature = 0;  // what the shapes add
  for (int j = 0; j < 3; ++j) {
    const double sign = kSign[j], size = given_.of[j];
    if (size == 0 && !given_.wanted[j]) continue;
    const Pair first{(m2.at + sign * m1.at) / 2, (m2.u + sign * m1.u) / 2};
    Pair pull{0, 0};  // the Hessian times the inverse shapes
    for (int i = 0; i < 3; ++i) {
      const double sum = kSign[i] + sign, product = kSign[i] * sign;
      Pair second{(cross22.at + sum * cross21.at - product * z) / 4,
                  (cross22.u + sum * cross21.u - product * z) / 4};
      if (i == j) {
        second.at += sign * (2 * m3.at + m1.at) / 6 + m2.at / 2;
        second.u += sign * (2 * m3.u + m1.u) / 6 + m2.u / 2;
      }
      jet[second_in(i, j)] = second.at;
      if (given_.of[i] > 0)
        pull = {pull.at + given_.of[i] * second.at, pull.u + given_.of[i] * second.u};
    }
    jet[first_in(j)] = first.at + pull.at;
    jet[second_in(j, kU)] = first.u + pull.u;
    if (size == 0) continue;
    value += size * (first.at + pull.at / 2);
    slope += size * (first.u + pull.u / 2);
    curvature += size * (first.u + zz);
  }
  jet.add(kU, {value - z, slope - z, curvature - z});
  return jet;
}

// log E[S^-d]
Jet MarkovianDerivatives::at_centre() const {
  Jet jet{};
  if (given_.of[kNu] * d_ >= 1) {  // the pole
    jet.fill(kNaN);
    jet[0] = kInf;
    jet[first_in(kU)] = 0;
    return jet;
  }
  for (const int i : {kNu, kEta, kKappa}) {
    jet.add(i, log_gamma_moment_derivatives(given_.of[i], i == kNu ? -d_ : d_));
  }
  return jet;
}

void MarkovianDerivatives::evaluate(const Grid& grid, const FactorRows& out, std::size_t at) const {
  if (grid.first == -kInf) return set_jet(out, at, at_centre());
  if (is_student()) return student(grid, out, at);
  const double total = given_.of[kNu] + (given_.of[kEta] + given_.of[kKappa]);
  std::size_t near = 0;
  for (; near < grid.size && total * (1 + d_) < kNearGaussian; ++near) {
    const double z = std::exp(grid.at(near));
    if (total > 0 && total * (1 + z + d_) >= kNearGaussian) break;
    set_jet(out, at + near, near_gaussian(z));
  }
  if (near < grid.size) integrate(grid.part(near, grid.size), out, at + near);
}

}  // namespace nonstat::core
