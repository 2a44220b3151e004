#include "runtime/thread_count.hpp"

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <system_error>
#include <thread>

#include "host/signals.hpp"
#include "runtime/cpu_quota.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace nonstat::core {
namespace {

// Threads do not survive a fork, and the children of a pool of processes already share the cores.
std::atomic<bool> forked{false};
#ifndef _WIN32
const int fork_handler = pthread_atfork(nullptr, nullptr, [] { forked = true; });
#endif

// 0 unless it is a positive number. A later change of the variable is meant for child processes.
const int from_environment = [] {
  constexpr long kMost = 1 << 16;  // more than any machine has, and within an int
  const char* const variable = std::getenv("OMP_NUM_THREADS");
  return variable ? static_cast<int>(std::clamp(std::strtol(variable, nullptr, 10), 0L, kMost)) : 0;
}();

int default_threads(int quota) {
  if (from_environment) return from_environment;
  return quota > 0 ? std::min(quota, processor_count()) : processor_count();
}

#ifdef _OPENMP
// OpenMP does not tell whether a thread has changed its setting, but a new thread has not.
bool is_unchanged(int setting) {
  static std::atomic<int> initial{0};
  if (initial != 0) return setting == initial;
  try {
    const SignalsBlocked blocked;
    std::thread([] { initial = omp_get_max_threads(); }).join();
  } catch (const std::system_error&) {
    return true;  // no thread can be started, so the fewer the better
  }
  return setting == initial;
}
#endif

}  // namespace

bool is_forked_child() { return forked; }

int processor_count() {
#if defined(_OPENMP)
  return omp_get_num_procs();
#elif defined(__linux__)
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return static_cast<int>(std::max(1u, std::thread::hardware_concurrency()));
}

int threads_within(int quota) {
  if (forked) return 1;
#ifdef _OPENMP
  const int setting = std::min(omp_get_max_threads(), omp_get_thread_limit());
  if (setting == 1 || omp_get_active_level() >= omp_get_max_active_levels()) return 1;
  const int usual = default_threads(quota);
  return setting > usual && is_unchanged(omp_get_max_threads()) ? usual : setting;
#else
  return default_threads(quota);
#endif
}

int thread_count() {
  static const int quota = cpu_quota("");
  return threads_within(quota);
}

}  // namespace nonstat::core
