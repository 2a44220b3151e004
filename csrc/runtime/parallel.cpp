#include "runtime/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <exception>
#include <system_error>
#include <thread>

#include "runtime/cpu_quota.hpp"
#include "runtime/inherited.hpp"
#include "runtime/interrupt.hpp"

#ifdef _OPENMP
#include <omp.h>
#if __has_include(<pthread.h>)
#include <pthread.h>
#define NONSTAT_HAS_FORK
#endif
#endif

namespace nonstat::core {

#ifdef _OPENMP
namespace {

// OpenMP's threads do not survive a fork, and the child would wait for them for ever. They may be
// those of another library, such as numba, in a parent that never loaded this one.
std::atomic<bool> forked{may_be_inherited(reinterpret_cast<const void*>(&omp_get_max_threads))};
#ifdef NONSTAT_HAS_FORK
const int fork_handler = pthread_atfork(nullptr, nullptr, [] { forked = true; });
#endif

// OpenMP does not tell whether its setting was chosen. A new thread has the default: one thread
// for each processor that the process had when OpenMP was loaded.
bool is_default(int threads) {
  static const char* const variable = std::getenv("OMP_NUM_THREADS");
  if (variable && *variable) return false;
  static std::atomic<int> known{0};
  try {
    if (known == 0) std::thread([] { known = omp_get_max_threads(); }).join();
  } catch (const std::system_error&) {
    return true;  // no thread can be started, so the fewer the better
  }
  return threads == known;
}

}  // namespace

bool has_openmp() { return true; }

int threads_within(int quota) {
  const int threads = forked ? 1 : omp_get_max_threads();
  if (threads == 1) return 1;
  const int processors = omp_get_num_procs();  // follows the affinity of the calling thread
  const int available = quota > 0 ? std::min(quota, processors) : processors;
  return threads > available && is_default(threads) ? available : threads;
}
#else
bool has_openmp() { return false; }
int threads_within(int) { return 1; }
#endif

int thread_count() {
  static const int quota = cpu_quota("");
  return threads_within(quota);
}

namespace {

// OpenMP's own barrier would be deaf to interrupts while another thread has a slow range.
void wait_for(const std::atomic<int>& busy) {
  // The usual wait is short, and spent yielding; a long one sleeps, and leaves the core free.
  constexpr int kYields = 5000;
  for (int turn = 0; busy.load(std::memory_order_relaxed) > 0; ++turn) {
    poll_interrupt();
    if (turn < kYields) {
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
  }
}

}  // namespace

void parallel_for(std::size_t n, std::size_t grain,
                  const std::function<void(std::size_t, std::size_t)>& body) {
  if (n <= grain) return body(0, n);
  std::atomic<std::size_t> next{0};
  std::atomic<bool> stop{false};
  std::atomic<int> busy{0};  // threads other than the caller
  const std::thread::id caller = std::this_thread::get_id();
  std::exception_ptr failure;
  const auto work = [&] {
    const InterruptScope scope(nullptr, &stop);
    const bool calling = std::this_thread::get_id() == caller;
    if (!calling) ++busy;
    try {
      for (std::size_t begin; (begin = next.fetch_add(grain, std::memory_order_relaxed)) < n;) {
        poll_interrupt();
        body(begin, std::min(n, begin + grain));
      }
      if (calling) wait_for(busy);
    } catch (...) {
      if (!stop.exchange(true)) failure = std::current_exception();
    }
    if (!calling) --busy;
  };
  const int threads = static_cast<int>(std::min<std::size_t>(thread_count(), n / grain));
  if (threads == 1) {
    work();
  } else {
#ifdef _OPENMP
#pragma omp parallel num_threads(threads)
#endif
    work();
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace nonstat::core
