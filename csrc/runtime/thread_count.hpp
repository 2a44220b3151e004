// How many threads a call may use.
#pragma once

namespace nonstat::core {

bool has_openmp();

// OpenMP's setting, read at every call, or without OpenMP that of OMP_NUM_THREADS. If nobody has
// set it, the processors that this thread may use, within the container's CPU quota. It is 1 in a
// forked child, and in a parallel region of the caller's that allows no nested one.
int thread_count();
// The same under a given quota, where 0 is no limit.
int threads_within(int quota);

}  // namespace nonstat::core
