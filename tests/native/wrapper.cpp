// The C++ header: ownership, exceptions, and errors that stay with their thread.
#include <nonstat/nonstat.hpp>
#include <random>
#include <string>
#include <thread>

#include "check.h"

namespace {

using nonstat::Function;
using nonstat::Model;

template <class Work>
bool refused(const char* cause, Work work) {
  try {
    work();
  } catch (const nonstat::Error& error) {
    return error.status() == NONSTAT_INVALID_ARGUMENT &&
           std::string(error.what()).find(cause) != std::string::npos;
  }
  return false;
}

void test_values() {
  // Cauchy's law of scale 2 * sqrt(m), through a copy that outlives the model and the original.
  std::optional<nonstat::Distribution> original = Model(INFINITY, 1, INFINITY, 9).marginal(1, 2);
  const nonstat::Distribution law = *original;
  original.reset();
  double p[] = {0.25, 0.75};
  law.evaluate(Function::ppf, p, 2, p);
  CHECK_CLOSE(p[0], -5.0);
  CHECK_CLOSE(p[1], 7.0);
  // One eigenvalue only scales q, which is otherwise chi-squared.
  const Model scaled(INFINITY, INFINITY, INFINITY, {}, {}, {4});
  CHECK_CLOSE(scaled.radial(2).evaluate(Function::logsf, 8), -1.0);
  CHECK_CLOSE(nonstat::log_kv(1.5, 1) - nonstat::log_kv(0.5, 1), log(2));
  CHECK_CLOSE(nonstat::log_hyperu(3, 4, 5), -3 * log(5));
  CHECK_CLOSE(nonstat::log_hyp2f1(1, 1, 2, -3), log(log(4) / 3));
  CHECK_CLOSE(nonstat::log_hyp1f1(1, 2, 3), log(expm1(3) / 3));
}

// N = 2 is Laplace's law, whose rate is 1 at this scale.
void test_laws() {
  const nonstat::Distribution law = Model(2).marginal(1, sqrt(2));
  CHECK_CLOSE(law.mean(), 1.0);
  CHECK_CLOSE(law.moment(2), 3.0);
  CHECK_CLOSE(law.variance(), 2.0);
  CHECK_CLOSE(law.standard_deviation(), sqrt(2));
  CHECK_CLOSE(law.value_at_risk(0.99), log(50) - 1);
  CHECK_CLOSE(law.expected_shortfall(0.99), log(50));
  double x[] = {3, -4}, d_loc[2];
  const double loc[] = {2, 0}, weights[] = {1, 3};
  CHECK_CLOSE(law.loglik(x, 2).value, -7 - 2 * log(2));
  CHECK_CLOSE(law.loglik(x, loc, nullptr, weights, 2, d_loc).value, -13 - 4 * log(2));
  CHECK_CLOSE(d_loc[1], -3.0);
  law.evaluate(Function::logpdf, x, loc, nullptr, 2, x);
  CHECK_CLOSE(x[1], -4 - log(2));
  CHECK_CLOSE(nonstat::logpdf(3, INFINITY, 1, INFINITY, 1, 2, 1), -log(16 * atan(1)));
  CHECK_CLOSE(nonstat::grad_log_kv(0.5, 2).second, -1.25);

  const double N[] = {2, INFINITY}, at = 1;
  nonstat::Marginals laws(1, 2);
  laws.N = {N, 0, 1};
  laws.evaluate(Function::sf, {&at, 0, 0}, x);
  CHECK_CLOSE(x[0], exp(-sqrt(2)) / 2);
  CHECK_CLOSE(x[1], erfc(sqrt(0.5)) / 2);
  std::mt19937_64 bits;
  laws.sample(bits, x);
  CHECK(fabs(x[1]) < 6 && x[0] != x[1]);
  laws.moment(4, x);
  CHECK_CLOSE(x[0], 6.0);
  laws.N = {};
  CHECK(refused("N", [&] { laws.variance(x); }));

  const double root[] = {2, 0, 1, 1};
  const nonstat::Joint joint = Model(INFINITY).joint(2, root);
  std::mt19937 engine(1);
  std::vector<double> rows(2 * 4000), q(4000);
  joint.sample(engine, q.size(), rows.data());
  joint.evaluate(nonstat::JointFunction::mahalanobis, rows.data(), q.size(), q.data());
  double mean = 0;
  for (const double value : q) mean += value / 4000;
  CHECK(fabs(mean - 2) < 4 * 2 / sqrt(4000));
}

void test_fits() {
  std::mt19937_64 engine(2);
  std::vector<double> x(4000);
  Model(3).marginal(5, 2).sample(engine, x.size(), x.data());
  nonstat::FitOptions options;
  options.loc = 5;
  const nonstat::Fit fit = nonstat::fit(x, "GG", options);
  const auto [low, high] = fit.interval(nonstat::Parameter::N, 0.999);
  CHECK(fit.converged && low < 3 && 3 < high && high - low < 3);
  CHECK(fabs(fit.scale - 2) < 4 * fit.standard_error(nonstat::Parameter::scale));
  CHECK_CLOSE(fit.marginal().loglik(x.data(), x.size()).value, fit.loglik);
  CHECK_CLOSE(nonstat::fit_many(x.data(), x.size(), 1, "GG", options).at(0).loglik, fit.loglik);

  nonstat::Summary first(5), second(5);
  first.update(x.data(), 1000);
  second.update(x.data() + 1000, 1000, 3);
  nonstat::Summary both = first;
  both += second;
  CHECK(first.count() == 1000 && both.count() == 4000);
  first = both;
  CHECK_CLOSE(first.fit("GG").loglik, fit.loglik);

  CHECK(refused("family", [&] { nonstat::fit(x, "ga"); }));
  options.scale = 0;
  CHECK(refused("positive", [&] { nonstat::fit(x, "GG", options); }));
}

void test_exceptions() {
  CHECK(refused("N must", [] { Model(-1); }));
  CHECK(refused("scale", [] { Model(5).marginal(0, -1); }));
  CHECK(refused("dim", [] { Model(5).radial(0); }));
  CHECK(refused("null", [] { Model(5).radial(1).evaluate(Function::pdf, nullptr, 1, nullptr); }));
  CHECK(refused("domain", [] { nonstat::log_hyperu(1, 1, -1); }));
}

// More dimensions than a model keeps, so that the threads evict each other's laws.
void test_threads() {
  const Model gaussian(INFINITY);
  double values[4][40];
  std::vector<std::thread> threads;
  nonstat_log_kv(1, -1);
  for (auto& row : values) {
    threads.emplace_back([&gaussian, &row] {
      for (int i = 0; i < 40; ++i)
        row[i] = gaussian.radial(i + 1).evaluate(Function::log_generator, 3);
    });
  }
  for (std::thread& thread : threads) thread.join();
  CHECK(nonstat_last_status() == NONSTAT_INVALID_ARGUMENT);
  for (const auto& row : values) {
    for (int i = 0; i < 40; ++i) CHECK_CLOSE(row[i], -1.5 - (i + 1) * log(8 * atan(1)) / 2);
  }
}

}  // namespace

int main() {
  test_values();
  test_laws();
  test_fits();
  test_exceptions();
  test_threads();
  return failures != 0;
}
