// How many threads a call may use.
#pragma once

namespace nonstat::core {

#ifdef _OPENMP
inline constexpr bool kHasOpenMP = true;
#else
inline constexpr bool kHasOpenMP = false;
#endif

// OpenMP's setting for this thread, if someone has changed it; else OMP_NUM_THREADS as it was when
// the library was loaded; else the processors, within the container's CPU quota. It is 1 in a
// forked child, and in a parallel region of the caller's that allows no nested one.
int thread_count();
// The same under a given quota, where 0 is no limit.
int threads_within(int quota);

// Those that this thread may use.
int processor_count();
// Whether this process was forked after the library was loaded.
bool is_forked_child();

}  // namespace nonstat::core
