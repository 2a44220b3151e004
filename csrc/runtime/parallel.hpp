// The one parallel loop.
#pragma once

#include <cstddef>
#include <functional>

namespace nonstat::core {

// When the loop asks for other threads.
enum class Threads {
  if_worthwhile,  // once the first ranges have shown that the rest repays waking them
  at_once,        // for ranges that each take so long that none should run alone
};

// Calls body(begin, end) on consecutive ranges of `grain` that cover [0, n). A range should take
// some microseconds at least. The first exception stops the other threads and is rethrown.
// Interrupts are polled between ranges. A loop inside a shared one runs on its own thread.
void parallel_for(std::size_t n, std::size_t grain,
                  const std::function<void(std::size_t, std::size_t)>& body,
                  Threads when = Threads::if_worthwhile);

}  // namespace nonstat::core
