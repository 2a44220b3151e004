// The library in a host that traps, rounds another way, forks, and calls from several threads.
#include <pthread.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cfenv>
#include <csignal>
#include <cstring>
#include <nonstat/nonstat.hpp>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "check.h"

namespace {

using nonstat::Function;
using nonstat::Model;
using Values = std::vector<double>;

Values laplace_sample(std::size_t size) {
  std::mt19937_64 engine(size);
  Values x(size);
  Model(2).marginal().sample(engine, size, x.data());
  return x;
}

// Calls of every kind. It does no arithmetic of its own.
Values tour(const Values& x) {
  const nonstat::Distribution law = Model(5, 10, 6).marginal();
  const nonstat::Distribution with_memory = Model(5, 10, INFINITY, {}, {}, {1, 3}).marginal();
  Values results(x.size());
  law.evaluate(Function::logpdf, x.data(), x.size(), results.data());
  for (const Function function : {Function::pdf, Function::logsf, Function::ppf}) {
    for (const double at : {0.0, 0.3, 1e300, HUGE_VAL})
      results.push_back(law.evaluate(function, at));
    results.push_back(with_memory.evaluate(function, 0.3));
  }
  results.push_back(law.loglik(x.data(), 10).value);
  results.push_back(law.loglik(x.data(), x.size()).value);
  results.push_back(law.moment(8));
  results.push_back(nonstat::logpdf(1e-310, 0.5, INFINITY, INFINITY));
  for (const double at : {0.01, 0.5, 2.0, 30.0}) {
    results.push_back(nonstat::log_kv(2.5, at));
    results.push_back(nonstat::log_hyperu(300, 1, at));
  }
  results.push_back(nonstat_log_kv(1, -1));
  const nonstat::Fit fit = nonstat::fit(x, "AA");
  results.push_back(fit.interval(nonstat::Parameter::N, 0.9).first);
  for (const auto& column : nonstat::fit_many(x.data(), 200, 20, "GA")) results.push_back(column.N);
  return results;
}

bool same_bits(const Values& a, const Values& b) {
  return a.size() == b.size() && std::memcmp(a.data(), b.data(), a.size() * sizeof a[0]) == 0;
}

void test_arithmetic(const Values& x, const Values& usual) {
  for (const int flags : {0, FE_UNDERFLOW | FE_DIVBYZERO}) {
    std::feclearexcept(FE_ALL_EXCEPT);
    std::feraiseexcept(flags);
    const int before = std::fetestexcept(FE_ALL_EXCEPT);
    std::fesetround(FE_UPWARD);
    const Values got = tour(x);
    CHECK(std::fetestexcept(FE_ALL_EXCEPT) == before);
    CHECK(std::fegetround() == FE_UPWARD);
    std::fesetenv(FE_DFL_ENV);
    CHECK(same_bits(got, usual));
  }
#ifdef __GLIBC__
  feenableexcept(FE_ALL_EXCEPT);
  const int traps = fegetexcept();  // none on most ARM processors
  const Values got = tour(x);
  CHECK(fegetexcept() == traps);
  std::fesetenv(FE_DFL_ENV);
  CHECK(same_bits(got, usual));
#endif
}

void test_callers_at_once(const Values& x, const Values& usual) {
  std::vector<Values> results(4);
  std::vector<std::thread> threads;
  threads.reserve(results.size());
  for (Values& own : results) threads.emplace_back([&x, &own] { own = tour(x); });
  for (std::thread& thread : threads) thread.join();
  for (const Values& own : results) CHECK(same_bits(own, usual));
}

volatile std::sig_atomic_t child = -1;

// The call works in place, so a range that is lost or done twice would show.
void test_fork_from_a_handler() {
  const Values x = laplace_sample(1 << 22);
  const nonstat::Distribution law = Model(2).marginal();
  Values want(x.size());
  law.evaluate(Function::cdf, x.data(), x.size(), want.data());
  std::signal(SIGALRM, [](int) { child = fork(); });
  for (int delay = 1000; delay < 5000; delay += 500) {  // microseconds
    Values got = x;
    child = -1;
    const itimerval timer{{0, 0}, {0, delay}};
    setitimer(ITIMER_REAL, &timer, nullptr);
    law.evaluate(Function::cdf, got.data(), got.size(), got.data());
    while (child == -1) continue;
    if (child == 0) _exit(same_bits(got, want) ? 0 : 1);
    int status = -1;
    waitpid(child, &status, 0);
    CHECK(status == 0 && same_bits(got, want));
  }
}

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): that fails the test, as it should
int main(int count, char** arguments) {
  const std::string test = count > 1 ? arguments[1] : "";
  if (test == "forks") {
    test_fork_from_a_handler();
    return failures != 0;
  }
  if (test == "ends") {  // the process must end with its own last thread
    laplace_sample(1 << 22);
    pthread_exit(nullptr);
  }
  const Values x = laplace_sample(300000);
  const Values usual = tour(x);
  test_arithmetic(x, usual);
  test_callers_at_once(x, usual);
  return failures != 0;
}
