// The normal variance mixture r = sqrt(S) g with S = Q A B, and its exact integrals.
//
// With G_a a gamma variable of shape a and mean 1, S = sigma * (Q / E[Q]) / (G_h G_k), where h
// and k are half the two df. Functions here see S / sigma, and take logarithms as arguments.
#pragma once

#include <memory>

#include "model/fluctuation.hpp"
#include "model/parameters.hpp"
#include "quadrature/shared_panels.hpp"
#include "special/gamma.hpp"

namespace nonstat::core {

// One algebraic factor, m / chi2(df); 1 if df is infinite, and m is then ignored.
struct AlgebraicFactor {
  double df, m;
  bool tied = false;  // m was left at df - 2, so a derivative in df includes it
};

struct Mixture {
  // Throws std::invalid_argument outside the domain.
  Mixture(std::shared_ptr<const Fluctuation> fluctuation, AlgebraicFactor epoch,
          AlgebraicFactor ensemble);

  Mixture(const Parameters& p, std::vector<double> eigenvalues)
      : Mixture(std::make_shared<const Fluctuation>(p.N, std::move(eigenvalues)), {p.df_epoch, p.m},
                {p.df_ensemble, p.M}) {}

  Parameters parameters() const {
    return {fluctuation->N(), epoch.df, ensemble.df, epoch.m, ensemble.m};
  }

  std::shared_ptr<const Fluctuation> fluctuation;
  AlgebraicFactor epoch, ensemble;
  double h, k;  // h <= k, which makes GA and AG the same bit for bit
  double log_sigma;
};

// The mixture with a gamma Q of shape n, in d = dim / 2 half-dimensions.
class Markovian {
 public:
  Markovian(double n, double h, double k, double d);

  // log E[S^-d exp(-e^t / S)]: Student's kernel of shape h, mixed over G_n / G_k.
  double log_generator(double t) const;
  // Whether that is an integral; and if so, its values near t.
  bool mixes() const { return h_ + d_ > 0 && !mixing_.degenerate(); }
  SharedPanels shared_panels(double t) const;
  // The density of t = log(S G_d), for d > 0.
  double log_density(double t) const;

 private:
  double log_kernel(double t) const;
  SoftplusTerm kernel_term(double t) const { return {h_, -d_, t - log_h_}; }

  double h_, log_h_, d_, kernel_constant_, at_zero_;
  LogRatio mixing_, radius_;
};

// The relative tolerance of a curve whose samples are exact to near rounding.
inline constexpr double kCurveTolerance = 1e-13;

// A mixture in one dimension: what all functions of q = r' C^-1 r start from.
struct MixtureInDim : Mixture {
  // Throws std::invalid_argument unless dim is from -1 to kMaxDim.
  MixtureInDim(Mixture mixture, double dim);

  // The width in log q of the narrowest feature of `markovian` alone, when there is memory.
  double stationary_feature() const { return 1 / std::sqrt(2 + d); }

  double d;             // dim / 2
  const Curve* memory;  // the density of log Q, or null if Q is a gamma variable
  Markovian markovian;  // with memory, the stationary law that is mixed over Q
  double feature;       // the width in log q of the narrowest feature
  double tolerance;     // relative, of the curves
};

// The density at t of the sum of two independent log ratios; the second may be degenerate.
double log_sum_density(const LogRatio& first, const LogRatio& second, double t);

// log of the integral over y of exp(mixing(y) + kernel(t - y) - tilt * y).
// The kernel turns near `centre`.
double log_mix(const Curve& mixing, const Curve& kernel, double t, double tilt, double centre,
               double feature);

}  // namespace nonstat::core
