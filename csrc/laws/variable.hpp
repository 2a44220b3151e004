// Functions of a law on arrays of points.
#pragma once

#include <cstddef>
#include <memory>

#include "laws/function.hpp"
#include "laws/law.hpp"
#include "laws/moments.hpp"
#include "laws/varying.hpp"

namespace nonstat::core {

// One variable under a law: q itself, or an amplitude x with q = ((x - loc) / scale)^2.
// Safe to share between threads. Results do not depend on batch, thread count or earlier calls.
class Variable {
 public:
  static Variable radial(std::shared_ptr<const Law> law);
  // The law's dim must be 1. Throws std::invalid_argument for a bad loc or scale.
  static Variable amplitude(std::shared_ptr<const Law> law, double loc, double scale);

  const Mixture& mixture() const { return law_->mixture(); }
  bool is_amplitude() const { return even_; }
  const double& loc() const { return loc_; }
  const double& scale() const { return scale_; }

  // x and out may be the same array, but must not overlap otherwise.
  void evaluate(Function function, const double* x, std::size_t n, double* out) const;
  void evaluate(Function function, const float* x, std::size_t n, float* out) const;
  double evaluate(Function function, double x) const;
  // For an amplitude, with a loc and a scale for each point in place of its own. Returns the cause
  // of the first of those outside its domain, if there is one. `out` may be any of the arrays.
  std::string evaluate(Function function, Varying x, Varying loc, Varying scale, std::size_t n,
                       double* out) const;

  double statistic(Statistic which, int order) const;
  // With a loc and a scale for each entry, as above.
  std::string statistic(Statistic which, int order, Varying loc, Varying scale, std::size_t n,
                        double* out) const;

 private:
  Variable(std::shared_ptr<const Law> law, bool even, double loc, double scale);

  Variable standard() const;
  void block(Function function, const double* x, std::size_t n, double* out) const;
  bool placed_block(Function function, const double* x, const double* loc, const double* scale,
                    std::size_t n, double* z, double* out) const;
  void log_density(const double* x, std::size_t n, double* out) const;
  void probability(double sign, bool log, const double* x, std::size_t n, double* out) const;
  void quantile(double sign, const double* p, std::size_t n, double* out) const;

  std::shared_ptr<const Law> law_;
  bool even_;
  double loc_, scale_, log_scale_;
};

}  // namespace nonstat::core
