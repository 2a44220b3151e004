// The C++ header: ownership, exceptions, and errors that stay with their thread.
#include <nonstat/nonstat.hpp>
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

void test_exceptions() {
  CHECK(refused("N must", [] { Model(-1); }));
  CHECK(refused("scale", [] { Model(5).marginal(0, -1); }));
  CHECK(refused("dim", [] { Model(5).radial(0); }));
  CHECK(refused("null", [] { Model(5).radial(1).evaluate(Function::pdf, nullptr, 1, nullptr); }));
  CHECK(refused("domain", [] { nonstat::log_hyperu(-1, 1, 1); }));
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
  test_exceptions();
  test_threads();
  return failures != 0;
}
