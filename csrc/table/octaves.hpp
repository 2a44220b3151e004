// The octaves of a table, each built on first use, as the lookups want them.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>

#include "runtime/compiler.hpp"
#include "simd/panel.hpp"

namespace nonstat::core {

// Like Lazy it takes no lock: racing threads each build an octave, and one copy is kept.
template <class Cell, int kCount>
class Octaves {
 public:
  // 2^bits cells an octave. `none` holds that many, in which every lookup misses.
  Octaves(int bits, const Cell* none) : bits_(bits), none_(none) {
    std::uintptr_t next = entry(none, 0);
    const std::uintptr_t step = sizeof(Cell) << bits;
    for (std::uintptr_t& octave : entries_) octave = next, next -= step;
  }
  ~Octaves() {
    for (Built* built = built_; built;) Free()(std::exchange(built, built->earlier));
  }
  Octaves(const Octaves&) = delete;
  Octaves& operator=(const Octaves&) = delete;

  // For each octave, the address of its cells less (octave << bits) * sizeof(Cell), so that the top
  // bits of an argument can be added as they are. They must be read atomically.
  const std::uintptr_t* entries() const { return entries_; }

  // Unless that octave is there, fill(cells) makes it.
  template <class Fill>
  void require(int octave, const Fill& fill) const {
    if (__atomic_load_n(&entries_[octave], __ATOMIC_RELAXED) == entry(none_, octave))
      build(octave, fill);
  }

 private:
  // The cells follow it in the same allocation, aligned by hand: an aligned one takes five times as
  // long.
  struct Built {
    Built* earlier;
  };
  struct Free {
    void operator()(Built* built) const { ::operator delete(built); }
  };

  template <class Fill>
  NONSTAT_NOINLINE void build(int octave, const Fill& fill) const {
    std::size_t size = sizeof(Cell) << bits_, room = size + alignof(Cell);
    std::unique_ptr<Built, Free> built(new (::operator new(sizeof(Built) + room)) Built);
    void* start = built.get() + 1;
    Cell* const cells = static_cast<Cell*>(std::align(alignof(Cell), size, start, room));
    fill(cells);
    std::uintptr_t expected = entry(none_, octave);
    if (__atomic_compare_exchange_n(&entries_[octave], &expected, entry(cells, octave), false,
                                    __ATOMIC_RELEASE, __ATOMIC_RELAXED)) {
      Built* const kept = built.release();
      kept->earlier = built_.exchange(kept);
    }
  }

  std::uintptr_t entry(const Cell* cells, int octave) const {
    return reinterpret_cast<std::uintptr_t>(cells) - (octave * sizeof(Cell) << bits_);
  }

  int bits_;
  const Cell* none_;
  mutable std::atomic<Built*> built_{nullptr};  // a list that owns the octaves
  mutable std::uintptr_t entries_[kCount];
};

}  // namespace nonstat::core
