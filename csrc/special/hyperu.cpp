#include "special/hyperu.hpp"

#include "quadrature/long_tails.hpp"
#include "runtime/numbers.hpp"
#include "special/any_sign.hpp"
#include "special/integral_form.hpp"

namespace nonstat::core {
namespace {

// DLMF 13.4.4, for a > 0: Gamma(a) U = integral of t^(a-1) (1+t)^(b-a-1) exp(-x t).
double by_integral(double a, double b, double x) {
  if (extended::isinf(x)) return -kInf;
  if (x == 0) {
    return b < 1 ? static_cast<double>(log_beta(Long(1) - b, a) - log_gamma(static_cast<Long>(a)))
                 : kInf;
  }
  const double cutoff = -extended::log(x);
  const auto integrand = [&](auto y) {
    using Real = decltype(y);
    const Real xt = extended::exp(y + extended::log(Real(x)));
    return -a * log1p_exp(-y) + (Real(b) - 1) * log1p_exp(y) - xt;
  };
  if (std::max(b, 1.0) > kLongTail * a) {
    const auto rises = [&](Long y) {
      const Long t = extended::exp(y);
      return a / (1 + t) + (b - Long(1)) / (1 + 1 / t) > extended::exp(y - cutoff);
    };
    // At cutoff + 20, x t is 5e8, far more than the powers of t can make up for.
    const LongTails tails{std::min(cutoff, 0.0) - kStraight, cutoff + 20, a, -kInf};
    return static_cast<double>(integrate_long_tails(integrand, rises, tails) -
                               log_gamma(static_cast<Long>(a)));
  }
  const Peak peak =
      integrate_softplus_terms({a, b - 1, 0}, {0, -kInf, cutoff}, extended::log(a / (1 + x)));
  return assemble(peak, a + extended::abs(b),
                  [&](auto y) { return integrand(y) - log_gamma(decltype(y)(a)); });
}

}  // namespace

SignedLog careful_log_hyperu(double a, double b, double x) {
  if (!in_range({a, b}) || !(x >= 0)) return {kNaN, kNaN};
  return a > 0 ? SignedLog{by_integral(a, b, x), 1} : any_log_hyperu(a, b, x);
}

}  // namespace nonstat::core
