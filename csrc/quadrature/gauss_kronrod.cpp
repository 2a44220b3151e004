#include "quadrature/gauss_kronrod.hpp"

#include <boost/math/quadrature/gauss_kronrod.hpp>
#include <cstdio>

#include "runtime/errors.hpp"

namespace nonstat::core {

const KronrodRule& kronrod_rule() {
  static const KronrodRule rule = [] {
    using Kronrod = boost::math::quadrature::gauss_kronrod<double, 31>;
    using Gauss = boost::math::quadrature::gauss<double, 15>;
    KronrodRule made{};
    for (int i = -15; i <= 15; ++i) {
      const int j = std::abs(i);
      made.node[i + 15] = std::copysign(Kronrod::abscissa()[j], i);
      made.kronrod[i + 15] = Kronrod::weights()[j];
      made.gauss[i + 15] = j % 2 == 0 ? Gauss::weights()[j / 2] : 0;
    }
    made.node[31] = made.node[30];
    return made;
  }();
  return rule;
}

double checked_log(const Integral& integral, double allowed) {
  if (integral.value > 0 && (integral.converged || integral.error <= allowed * integral.value)) {
    return std::log(integral.value);
  }
  char text[160];
  std::snprintf(text, sizeof text,
                "quadrature stopped at a relative error of %.1e where %.1e is allowed; use less "
                "extreme parameters or arguments",
                integral.error / integral.value, allowed);
  throw AccuracyError(text);
}

}  // namespace nonstat::core
