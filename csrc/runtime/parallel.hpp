// The one parallel loop.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <vector>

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

// Calls take(make(begin, end)) for the same ranges: `make` on any thread, and `take` on this one
// and in order, so that sums do not depend on the threads.
template <class Make, class Take>
void parallel_in_order(std::size_t n, std::size_t grain, Make make, Take take) {
  if (n <= grain) {
    auto only = make(0, n);
    return take(only);
  }
  constexpr std::size_t kWave = 32;  // parts that wait for their turn, which bounds the memory
  for (std::size_t first = 0; first < n; first += kWave * grain) {
    const std::size_t size = std::min(kWave * grain, n - first);
    std::vector<decltype(make(0, 0))> parts((size + grain - 1) / grain);
    parallel_for(size, grain, [&](std::size_t begin, std::size_t end) {
      parts[begin / grain] = make(first + begin, first + end);
    });
    for (auto& part : parts) take(part);
  }
}

}  // namespace nonstat::core
