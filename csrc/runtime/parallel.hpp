// The one OpenMP loop.
#pragma once

#include <cstddef>
#include <functional>

namespace nonstat::core {

bool has_openmp();

// The threads that a loop started now would use: OpenMP's setting, read at every call; if nobody
// has set that, at most the container's CPU quota and the processors that this thread may use; and
// 1 in a forked child.
int thread_count();
// The same under a given quota, where 0 is no limit.
int threads_within(int quota);

// Calls body(begin, end) on consecutive ranges of `grain` that cover [0, n). The first exception
// stops the other threads and is rethrown. Interrupts are polled between ranges.
void parallel_for(std::size_t n, std::size_t grain,
                  const std::function<void(std::size_t, std::size_t)>& body);

}  // namespace nonstat::core
