#include "lattice/markovian_derivatives.hpp"

#include <algorithm>
#include <utility>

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

void set_jet(const FactorRows& rows, std::size_t point, const Jet& jet) {
  for (int r = 0; r < kJetSize; ++r) {
    if (rows.row[r]) rows.row[r][point] = jet[r];
  }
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
    constant_.add(kEta, given_.order ? log_gamma_moment_derivatives(eta, d_)
                                     : Derivatives{log_gamma_moment(1 / eta, d_), 0, 0});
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

MarkovianDerivatives::Peak MarkovianDerivatives::find_peak(double u) const {
  const double kappa = ordered_.of[kKappa], location = kappa > 0 ? u + std::log(kappa) : u;
  constexpr double kRoughDrop = 17, kFineDrop = 36;  // they cut off 4e-8 and 2e-16
  const double drop = given_.rough ? kRoughDrop : given_.order ? kUsualDrop : kFineDrop;
  const Layout peak = lay_out({1 / kappa, -d_, location}, mixing_term_, 0, drop);
  const double rate = (1 + kappa * d_) / (std::exp(peak.y - u) + kappa);
  const double width = 1 / std::sqrt(peak.curvature);
  if (!(rate <= kLaplaceSize)) return {{peak.y, rate, 0, 0}, peak.curvature, true};
  if (!peak.count) return {{peak.y, rate, -10 * width, 10 * width}, peak.curvature, true};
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
  return {{peak.y, rate, low - more, peak.edges[peak.count - 1] + more}, peak.curvature, false};
}

double MarkovianDerivatives::choose_step(const Peak& first, const Peak& last) const {
  const double nu = ordered_.of[kNu], eta = ordered_.of[kEta], kappa = ordered_.of[kKappa];
  if (first.support.high == 0) return std::sqrt(2 * kPi / first.curvature);  // Laplace's method
  double curvature = std::max(first.curvature, last.curvature);
  // At a peak the curvature is a parabola in the kernel's decay rate, with its top maybe between.
  const double bend = kappa / (1 + kappa * d_), sum = nu + eta;
  const double top = (1 + (nu - eta + 2 * nu * eta * d_) / sum) / (2 * (bend + nu * eta / sum));
  if (top > first.support.rate && top < last.support.rate) {
    const double slope = top - d_;
    curvature = top * (1 - top * bend) + (1 + nu * slope) * (1 - eta * slope) / sum;
  }
  const double step = trapezoid_step(curvature, given_);
  // At the distance t < pi from the real axis the integrand grows by at most cos(t / 2)^-total,
  // where each derivative counts as 2. The other step then errs by e^-36, or roughly by e^-17.
  const double total = 1 / nu + 1 / eta + 1 / kappa + d_ + 2 * given_.order;
  constexpr double kMild = 100;  // beyond it, derivatives in the shapes amplify the error
  if (total > kMild) return step;
  return std::max(step, 2 * kPi / std::sqrt(given_.rough ? 10 * total + 50 : 19 * total + 190));
}

// False if the points are too unlike to share their nodes, or the sums leave their range.
bool MarkovianDerivatives::convolve(const Grid& grid, const FactorRows& out) const {
  const Peak first = find_peak(grid.first);
  const Peak last = grid.size > 1 ? find_peak(grid.at(grid.size - 1)) : first;
  const double step = choose_step(first, last);
  // The kernel has the grid's step at most, which on a much finer grid wastes what sharing saves.
  constexpr double kMostWaste = 8;
  const bool alike = !first.sharp && !last.sharp && step < kMostWaste * grid.step &&
                     last.support.rate - first.support.rate < Convolution::kLogRange;
  if (!(step > 0) || (grid.size > 1 && !alike)) return false;
  const auto mixing = [this](const Grid& y, const FactorRows& rows) {
    kernels<LatticeKernels>().mixing_jets(ordered_.of[kNu], ordered_.of[kEta], d_, y.first, y.step,
                                          y.size, rows);
  };
  const auto kernel = [this](const Grid& v, const FactorRows& rows) {
    kernels<LatticeKernels>().student_jets(ordered_.of[kKappa], d_, v.first, v.step, v.size, rows);
  };
  const Convolution sum{{ordered_.bit(kNu) | ordered_.bit(kEta), mixing},
                        {ordered_.bit(kKappa) | 1U << kU, kernel},
                        first.support,
                        last.support,
                        step};
  return sum.evaluate(grid, given_.order, constant_, out);
}

void MarkovianDerivatives::integrate(const Grid& grid, const FactorRows& out) const {
  const bool far = ordered_.of[kEta] == 0 && grid.at(grid.size - 1) > kFarOut;
  if (!far && grid.size <= Convolution::kMaxPoints && convolve(grid, out)) return;
  if (const std::size_t half = grid.size / 2) {
    poll_interrupt();
    integrate(grid.part(0, half), out);
    integrate(grid.part(half, grid.size), rows_from(out, half));
  } else if (far) {
    integrate({kFarOut, 0, 1}, out);
    for (double* const row : out.row) {
      if (row) *row *= std::exp((grid.first - kFarOut) / 2);
    }
  } else if (find_peak(grid.first).support.rate <= kLaplaceSize) {
    throw AccuracyError(
        "a derivative of the density was not resolved; use less extreme parameters");
  } else {  // it underflows even as a logarithm
    for (double* const row : out.row) {
      if (row) *row = row == out.row[0] ? -kInf : kNaN;
    }
  }
}

void MarkovianDerivatives::student(const Grid& grid, const FactorRows& out) const {
  FactorRows rows = rows_from(out, 0, true);  // the kernels call its inverse shape kappa
  std::fill(rows.row + rows_up_to(given_.order), std::end(rows.row), nullptr);
  kernels<LatticeKernels>().student_jets(ordered_.of[kEta], d_, grid.first, grid.step, grid.size,
                                         rows);
  for (const int row : {0, first_in(kEta), second_in(kEta, kEta)}) {
    double* const target = rows.row[kSwappedRow[row]];
    if (target) kernels<LatticeKernels>().add_line(target, constant_[row], 0, grid.size);
  }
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

void MarkovianDerivatives::evaluate(const Grid& grid, const FactorRows& out) const {
  if (grid.first == -kInf) return set_jet(out, 0, at_centre());
  if (is_student()) return student(grid, rows_from(out, 0, swapped_));
  const double total = given_.of[kNu] + (given_.of[kEta] + given_.of[kKappa]);
  std::size_t near = 0;
  for (; near < grid.size && total * (1 + d_) < kNearGaussian; ++near) {
    const double z = std::exp(grid.at(near));
    if (total > 0 && total * (1 + z + d_) >= kNearGaussian) break;
    set_jet(out, near, near_gaussian(z));
  }
  if (near < grid.size) integrate(grid.part(near, grid.size), rows_from(out, near, swapped_));
}

}  // namespace nonstat::core
