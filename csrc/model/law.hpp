// A mixture in a given dimension: its densities and probabilities as curves, made on first use.
#pragma once

#include "model/mixture.hpp"
#include "table/table.hpp"

namespace nonstat::core {

inline constexpr double kMaxDim = 1e6;

// A function of q, tabulated over log q - shift.
class Profile {
 public:
  Profile(std::function<double(double)> exact, Tolerance tolerance, double feature, double shift);

  const Curve& curve() const { return curve_; }
  double shift() const { return shift_; }
  // The table over z = q^(1 / power), for a power of 1, 2 or -1.
  const Table& table(int power) const;

 private:
  Curve curve_;
  double feature_, shift_;
  Lazy<Table> tables_[3];
};

class Law {
 public:
  // -1 <= dim <= kMaxDim, or std::invalid_argument. The law of q needs dim > 0.
  Law(Mixture mixture, double dim);

  double dim() const { return 2 * d_; }

  // log g_dim(q)
  const Profile& generator() const;
  // The same by a quadrature for this very q; NaN for a negative one.
  double integrate_generator(double q) const;
  // The log density of q.
  const Profile& radial_density() const;
  // logit P(r' C^-1 r <= q): smooth, and it holds both tails to relative accuracy.
  const Profile& logit() const;
  // The inverse: from the odds of that probability to log q - logit().shift().
  const Profile& quantile() const;
  // log E[exp(-S q / 2)], the characteristic function at q = w' C w.
  const Profile& characteristic() const;

 private:
  double generator_constant() const;
  double exact_generator(double t) const;
  double exact_density(double t) const;
  double exact_logit(double t) const;
  double exact_quantile(double logit) const;
  double exact_characteristic(double t) const;
  double radial_density_at_zero() const;
  double log_tail(double t, double direction) const;
  double radial_shift() const;

  Mixture mixture_;
  double d_;
  const Curve* memory_;  // the density of log Q, or null
  Markovian markovian_;  // with memory, the stationary law that is mixed over Q
  double feature_;       // the width of the narrowest feature in log q
  double tolerance_;
  Lazy<Profile> generator_, radial_density_, logit_, quantile_, characteristic_;
  Lazy<Curve> density_, stationary_generator_, stationary_density_, laplace_, algebraic_density_;
  static constexpr int kSweeps = 128;
  Lazy<Sweep> sweeps_[kSweeps];  // for the octaves of q round 2 sigma
};

}  // namespace nonstat::core
