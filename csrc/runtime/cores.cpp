#include "runtime/cores.hpp"

#include <algorithm>
#include <cstring>

#include "runtime/numbers.hpp"

#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#include <time.h>
#endif
#ifdef _OPENMP
#include <omp.h>

#include <vector>
#endif

namespace nonstat::core {

Cores Cores::elsewhere() const {
  Cores others;
  others.set_ = set_ & ~here().set_;
  return others.set_.any() ? others : *this;
}

int Cores::count() const {
  return static_cast<int>(set_.any() ? set_.count()
                                     : std::max(1u, std::thread::hardware_concurrency()));
}

#ifdef __linux__
// Both are arrays of words with a bit for each core.
static_assert(sizeof(Cores) == sizeof(cpu_set_t));

Cores Cores::of_caller() {
  Cores cores;
#ifdef _OPENMP
  // Under OMP_PROC_BIND or OMP_PLACES, OpenMP has bound the caller to just one of its places.
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> ids(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, ids.data());
    for (const int id : ids) cores.set_[id % cores.set_.size()] = true;
  }
#endif
  cpu_set_t allowed;
  if (cores.set_.none() && sched_getaffinity(0, sizeof allowed, &allowed) == 0)
    std::memcpy(static_cast<void*>(&cores.set_), &allowed, sizeof allowed);
  return cores;
}

Cores Cores::here() {
  Cores cores;
  if (const int id = sched_getcpu(); id >= 0 && id < CPU_SETSIZE) cores.set_[id] = true;
  return cores;
}

void Cores::bind(std::thread& thread) const {
  cpu_set_t allowed;
  std::memcpy(&allowed, &set_, sizeof allowed);
  pthread_setaffinity_np(thread.native_handle(), sizeof allowed, &allowed);  // only a hint to us
}

double time_run(std::thread& thread) {
  clockid_t clock;
  timespec time;
  if (pthread_getcpuclockid(thread.native_handle(), &clock) || clock_gettime(clock, &time))
    return kNaN;
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}
#else
Cores Cores::of_caller() { return {}; }
Cores Cores::here() { return {}; }
void Cores::bind(std::thread&) const {}
double time_run(std::thread&) { return kNaN; }
#endif

}  // namespace nonstat::core
