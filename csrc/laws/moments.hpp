// Moments of q and of an amplitude, and the algebraic tail that follows from them.
//
// A moment that does not exist is infinite or NaN, like that of SciPy's t with the smaller df.
#pragma once

#include <vector>

#include "laws/unbounded.hpp"
#include "model/mixture.hpp"

namespace nonstat::core {

// E[g^order] of a standard normal g passes the largest double just beyond this order.
inline constexpr int kMaxOrder = 300;

// Only `moment` reads an order; it is taken about zero. `tail_constant` is the c of
// sf(x) ~ c x^-df, times log x if the two df are equal, and NaN if both are infinite.
enum class Statistic { moment, variance, deviation, tail_constant };

// E[S], which is the variance of an amplitude at scale 1.
Unbounded mean_variance(const Mixture& mixture);

// Prepared for a spectrum, then for the shapes, and then for any loc and scale.
class PreparedStatistic {
 public:
  // The eigenvalues must outlive it. Throws std::invalid_argument for an order outside [0,
  // kMaxOrder].
  PreparedStatistic(Statistic statistic, int order, const std::vector<double>& eigenvalues);

  // For checked parameters: of an amplitude, or given a dim of an intensity. Throws
  // std::invalid_argument for an N that the spectrum does not allow, and for an intensity's tail.
  void set(const Parameters& parameters, std::optional<double> dim);
  // For a finite loc and a positive, finite scale.
  double operator()(double loc, double scale) const;

 private:
  void set_intensity();
  double relative_variance() const;

  Statistic statistic_;
  int order_;
  const std::vector<double>& eigenvalues_;
  std::vector<Unbounded> traces_;
  Parameters parameters_{};
  std::optional<double> dim_;
  double df_ = 0;
  double constant_ = 0;  // a moment that does not exist, or the log of the tail's constant
  // The factors of loc^(order - 2j) scale^2j; or the spread, or an intensity's moment, at scale 1.
  std::vector<Unbounded> terms_;
};

}  // namespace nonstat::core
