#include "runtime/thread_count.hpp"

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <system_error>
#include <thread>

#include "runtime/cores.hpp"
#include "runtime/cpu_quota.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif
#ifndef _WIN32
#include <pthread.h>
#endif

namespace nonstat::core {
namespace {

// Threads do not survive a fork, and the children of a pool of processes already share the cores.
std::atomic<bool> forked{false};
#ifndef _WIN32
const int fork_handler = pthread_atfork(nullptr, nullptr, [] { forked = true; });
#endif

// 0 unless it is a positive number.
int from_environment() {
  static const int threads = [] {
    constexpr long kMost = 1 << 16;  // more than any machine has, and within an int
    const char* const variable = std::getenv("OMP_NUM_THREADS");
    return variable ? std::clamp(std::strtol(variable, nullptr, 10), 0L, kMost) : 0;
  }();
  return threads;
}

int within(int quota, int processors) {
  return quota > 0 ? std::min(quota, processors) : processors;
}

}  // namespace

#ifdef _OPENMP
bool has_openmp() { return true; }

// OpenMP does not tell whether its setting was chosen. A new thread has the default: one thread
// for each processor that the process had when OpenMP was loaded.
static bool is_default(int threads) {
  if (from_environment()) return false;
  static std::atomic<int> known{0};
  try {
    if (known == 0) std::thread([] { known = omp_get_max_threads(); }).join();
  } catch (const std::system_error&) {
    return true;  // no thread can be started, so the fewer the better
  }
  return threads == known;
}

int threads_within(int quota) {
  if (forked || omp_get_active_level() >= omp_get_max_active_levels()) return 1;
  const int threads = omp_get_max_threads();
  if (threads == 1) return 1;
  const int available = within(quota, omp_get_num_procs());  // follows this thread's affinity
  return std::min(threads > available && is_default(threads) ? available : threads,
                  omp_get_thread_limit());
}
#else
bool has_openmp() { return false; }

int threads_within(int quota) {
  if (forked) return 1;
  return from_environment() ? from_environment() : within(quota, Cores::of_caller().count());
}
#endif

int thread_count() {
  static const int quota = cpu_quota("");
  return threads_within(quota);
}

}  // namespace nonstat::core
