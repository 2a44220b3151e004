// The characteristic function, which is the same in every dimension.
#pragma once

#include "model/mixture.hpp"
#include "table/tabulated_function.hpp"

namespace nonstat::core {

// log E[exp(-S q / 2)] at q = w' C w, over t = log(sigma q / 2): the Laplace transform of Q, mixed
// over the algebraic factors.
class Characteristic : public TabulatedFunction {
 public:
  // The mixture must outlive this.
  explicit Characteristic(const Mixture& mixture);

 private:
  void sample(const double* t, std::size_t n, double* values) const;
  double exact(double t) const;

  const Mixture& mixture_;
  double width_;     // of the law of log(G_h G_k)
  Curve laplace_;    // of Q, in logarithms
  Curve algebraic_;  // the log density of log(G_h G_k)
};

}  // namespace nonstat::core
