#include "lattice/markovian_derivatives.hpp"

#include <algorithm>
#include <initializer_list>
#include <utility>

#include "lattice/lattice.simd.hpp"
#include "runtime/errors.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

// The most points that share a lattice. More would each pay for the others' nodes.
constexpr std::size_t kMaxShared = 128;

// While (nu + eta + kappa) (1 + z + d) is below this, the Taylor series about the Gaussian errs by
// its cube in the value and its square in the gradient. Above it, the trapezoid's gradient loses
// no more than its inverse in roundings.
constexpr double kNearGaussian = 1e-5;

// Points share a lattice while each sum stays above e^-200 and the weights below e^50. What the
// kernels drop, at e^-300, is then e^-50 of a sum.
constexpr double kLogRange = 200, kLogOvershoot = 50;

// Where the log integrand passes this size, its rounding hides the shape of the peak. Laplace's
// method then errs by the inverse of this, relatively.
constexpr double kLaplaceSize = 1e12;

// In a light tail the peak lies at y = u / 2, whose exponential overflows from u = 1400 on. Long
// before that, the generator and its derivatives are all e^(u/2) times a constant.
constexpr double kFarOut = 1200;

}  // namespace

// The worst case is a log-gamma density whose shape a is the curvature. Its relative error at the
// frequency w = 2 pi / step is |Gamma(a + iw)| / Gamma(a), and this w keeps that below 1e-13 for
// every a. The constant allows for the factor e^(2y) that a derivative brings. On narrow peaks the
// error is e^-38, since derivatives there amplify it.
double trapezoid_step(double curvature, const InverseShapes& shapes) {
  constexpr double kRoughBelow =
      30;  // on a narrower peak, a rough Hessian would have no digit left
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
  if (nu + eta == 0) return;
  const double location = eta == 0 ? std::log(nu) : nu == 0 ? -std::log(eta) : std::log(nu / eta);
  mixing_term_ = {1 / nu, -1 / eta, location};
  set_constant();
}

// That of the mixing law is LogRatio's: -log(2 pi (nu + eta)) / 2, and Stirling's errors.
void MarkovianDerivatives::set_constant() {
  const double nu = ordered_.of[kNu], eta = ordered_.of[kEta], kappa = ordered_.of[kKappa];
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

// Minus the slope of the kernel's logarithm.
double MarkovianDerivatives::decay_rate(double v) const {
  const double kappa = ordered_.of[kKappa];
  return (1 + kappa * d_) / (std::exp(-v) + kappa);
}

Layout MarkovianDerivatives::peak(double u, double d) const {
  const double kappa = ordered_.of[kKappa];
  constexpr double kRoughDrop = 17, kFineDrop = 36;  // they cut off 4e-8 and 2e-16
  return lay_out({1 / kappa, -d, kappa > 0 ? u + std::log(kappa) : u}, mixing_term_, 0,
                 given_.rough   ? kRoughDrop
                 : given_.order ? kUsualDrop
                                : kFineDrop);
}

// False if the points are too unlike to share a lattice.
bool MarkovianDerivatives::plan(const Grid& grid, Plan& plan) const {
  const double nu = ordered_.of[kNu], eta = ordered_.of[kEta], kappa = ordered_.of[kKappa];
  const bool single = grid.size == 1;
  const double last_u = grid.at(grid.size - 1);
  const Layout first = peak(grid.first, d_);
  plan.centre = first.y;
  plan.tilt = decay_rate(grid.first - first.y);
  const double width = 1 / std::sqrt(first.curvature);
  if (plan.tilt > kLaplaceSize || !first.count) {  // the peak is a Gaussian
    const bool laplace = !(plan.tilt <= kLaplaceSize);
    const double reach = laplace ? 0 : 10 * width;
    plan.low = -reach, plan.high = reach;
    plan.step = laplace ? std::sqrt(2 * kPi) * width : trapezoid_step(first.curvature, given_);
    return single;
  }

  // Both ends of the integrand move up with u, so the first and the last point bound the rest.
  plan.low = first.edges[0];
  plan.high = first.edges[first.count - 1];
  double curvature = first.curvature;
  if (!single) {
    const Layout last = peak(last_u, d_);
    const double last_rate = decay_rate(last_u - last.y);
    if (!last.count || !(last_rate - plan.tilt < kLogRange)) return false;
    plan.high = std::max(plan.high, last.y - first.y + last.edges[last.count - 1]);
    curvature = std::max(curvature, last.curvature);
    // At a peak the curvature is a parabola in the kernel's decay rate, with its top maybe between.
    const double bend = kappa / (1 + kappa * d_), sum = nu + eta;
    const double top = (1 + (nu - eta + 2 * nu * eta * d_) / sum) / (2 * (bend + nu * eta / sum));
    if (top > plan.tilt && top < last_rate) {
      const double slope = top - d_;
      curvature = top * (1 - top * bend) + (1 + nu * slope) * (1 - eta * slope) / sum;
    }
  }
  // The derivative in u is the generator of two more dimensions. Where it is small its mass lies
  // further down, and it must keep its relative accuracy, since that in loc divides it by x.
  constexpr double kSmallRate = 0.01;  // above it, what is cut off is below 1e-11 of it
  if (plan.tilt < kSmallRate && given_.order && !given_.rough) {
    const Layout slope = peak(grid.first, d_ + 1);
    if (slope.count) plan.low = std::min(plan.low, slope.y - first.y + slope.edges[0]);
  }
  // On a narrow peak, derivatives in the shapes amplify the tails by the curvature.
  constexpr double kNarrow = 10, kMoreWidths = 1.5;
  if (first.curvature > kNarrow) plan.low -= kMoreWidths * width, plan.high += kMoreWidths * width;
  plan.step = trapezoid_step(curvature, given_);
  // A lattice has the grid's step at most, which on a much finer grid wastes what sharing saves.
  constexpr double kMostWaste = 8;
  return single || plan.step < kMostWaste * grid.step;
}

// The nodes run down from plan.high, `phases` of them to a step of the grid, or one to every `skip`
// steps. Those of one phase see the kernel on one lattice with the grid's step. False if the sums
// leave their range.
bool MarkovianDerivatives::convolve(const Grid& grid, const Plan& plan, JetRows& out,
                                    std::size_t at) {
  const double spacing = grid.size == 1 ? plan.step : grid.step;
  const double ratio = std::ceil(spacing / plan.step);
  const auto skip = static_cast<std::size_t>(std::max(1.0, plan.step / spacing));
  const double step = spacing * static_cast<double>(skip) / ratio;
  const auto nodes = 1 + static_cast<std::size_t>(std::ceil((plan.high - plan.low) / step));
  const auto phases = static_cast<std::size_t>(std::min<double>(ratio, nodes));

  const bool nu = ordered_.wanted[kNu], eta = ordered_.wanted[kEta];
  const bool kappa = ordered_.wanted[kKappa], second = ordered_.order == 2;
  const int rows = second ? kJetSize : ordered_.order ? 1 + kJetVariables : 1;
  const std::size_t sum_room = grid.size + kPadding, mixing_room = nodes + kPadding;
  const std::size_t student_room = (nodes - 1) / phases * skip + sum_room;
  work_.resize(std::max(work_.size(), rows * sum_room + 7 * mixing_room + 4 * student_room));
  double* next = work_.data();
  const auto take = [&](std::size_t room, bool wanted = true) {
    return wanted ? std::exchange(next, next + room) : nullptr;
  };
  double* sums[kJetSize];
  for (int row = 0; row < rows; ++row) sums[row] = take(sum_room);
  std::fill(work_.data(), next, 0.0);
  const MixingRows mixing{take(mixing_room),
                          take(mixing_room, second),
                          take(mixing_room, nu),
                          take(mixing_room, eta),
                          take(mixing_room, second && nu),
                          take(mixing_room, second && nu && eta),
                          take(mixing_room, second && eta)};
  const StudentRows student{take(student_room), take(student_room, ordered_.order),
                            take(student_room, kappa), take(student_room, second && kappa)};

  // Tilting each factor by the other's slope puts both their maxima at the first point's peak.
  const FactorScale of_mixing = kernels<LatticeKernels>().mixing_rows(
      ordered_.of[kNu], ordered_.of[kEta], d_, {plan.centre, plan.high, -step, nodes, plan.tilt},
      mixing);
  if (of_mixing.log_largest > kLogOvershoot) return false;
  FactorScale of_student{};
  for (std::size_t phase = 0; phase < phases; ++phase) {
    const std::size_t taps = (nodes - phase - 1) / phases + 1;
    const Lattice lattice{grid.first - plan.centre, static_cast<double>(phase) * step - plan.high,
                          spacing, (taps - 1) * skip + grid.size, plan.tilt};
    of_student = kernels<LatticeKernels>().student_rows(ordered_.of[kKappa], d_, lattice, student);
    const auto add = [&](const double* kernel,
                         std::initializer_list<std::pair<double*, int>> terms) {
      Correlation correlation{kernel, {}, {}, 0, taps, phases, skip, grid.size};
      for (const auto& [weights, row] : terms) {
        if (!weights || row >= rows) continue;
        correlation.weights[correlation.rows] = weights + phase;
        correlation.sums[correlation.rows++] = sums[row];
      }
      if (kernel && correlation.rows) kernels<LatticeKernels>().correlate(correlation);
    };
    const auto add_derivative = [&](const double* kernel, int variable) {
      // Integration by parts moves a further derivative in u to the mixing law.
      add(kernel, {{mixing.value, first_in(variable)},
                   {mixing.y, second_in(variable, kU)},
                   {mixing.nu, second_in(variable, kNu)},
                   {mixing.eta, second_in(variable, kEta)}});
    };
    add(student.value, {{mixing.value, 0},
                        {mixing.nu, first_in(kNu)},
                        {mixing.eta, first_in(kEta)},
                        {mixing.nu_eta ? nullptr : mixing.nu_nu, second_in(kNu, kNu)},
                        {mixing.nu_eta ? nullptr : mixing.eta_eta, second_in(kEta, kEta)}});
    if (mixing.nu_eta) {
      add(student.value, {{mixing.nu_nu, second_in(kNu, kNu)},
                          {mixing.nu_eta, second_in(kNu, kEta)},
                          {mixing.eta_eta, second_in(kEta, kEta)}});
    }
    add_derivative(student.u, kU);
    add_derivative(student.kappa, kKappa);
    add(student.kappa_kappa, {{mixing.value, second_in(kKappa, kKappa)}});
  }
  static const double least = std::exp(-kLogRange);
  if (!std::all_of(sums[0], sums[0] + grid.size, [](double sum) { return sum > least; }))
    return false;

  Jet constant = constant_;
  constant[0] += std::log(step) + (of_mixing.log_centre + of_student.log_centre);
  double* targets[kJetSize];
  for (int row = 0; row < rows; ++row)
    targets[row] = out.row(swapped_ ? kSwappedRow[row] : row) + at;
  kernels<LatticeKernels>().log_jets(sums, rows, constant.data(),
                                     grid.size == 1 ? 0 : -plan.tilt * spacing, grid.size, targets);
  return true;
}

void MarkovianDerivatives::integrate(const Grid& grid, JetRows& out, std::size_t at) {
  const bool far = ordered_.of[kEta] == 0 && grid.at(grid.size - 1) > kFarOut;
  if (far && grid.size == 1) {
    integrate({kFarOut, 0, 1}, out, at);
    Jet scaled{};
    scaled.add(out.get(at), std::exp((grid.first - kFarOut) / 2));
    return out.set(at, scaled);
  }
  Plan planned;
  if (!far && grid.size <= kMaxShared && plan(grid, planned) && planned.step > 0 &&
      convolve(grid, planned, out, at)) {
    return;
  }
  if (grid.size > 1) {
    const std::size_t half = grid.size / 2;
    integrate(grid.part(0, half), out, at);
    return integrate(grid.part(half, grid.size), out, at + half);
  }
  if (planned.tilt <= kLaplaceSize) {
    throw AccuracyError(
        "a derivative of the density was not resolved; use less extreme parameters");
  }
  Jet underflow;  // even as a logarithm
  underflow.fill(kNaN);
  underflow[0] = -kInf;
  out.set(at, underflow);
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

void MarkovianDerivatives::evaluate(const Grid& grid, JetRows& out, std::size_t at) {
  if (grid.first == -kInf) return out.set(at, at_centre());
  const double total = given_.of[kNu] + (given_.of[kEta] + given_.of[kKappa]);
  std::size_t near = 0;
  for (; near < grid.size && total * (1 + d_) < kNearGaussian; ++near) {
    const double z = std::exp(grid.at(near));
    if (total > 0 && total * (1 + z + d_) >= kNearGaussian) break;
    out.set(at + near, near_gaussian(z));
  }
  if (near < grid.size) integrate(grid.part(near, grid.size), out, at + near);
}

}  // namespace nonstat::core
