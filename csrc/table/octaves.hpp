// The octaves of a table, each built on first use, as the lookups want them.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>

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
    for (Built* built = built_; built;) delete std::exchange(built, built->earlier);
  }
  Octaves(const Octaves&) = delete;
  Octaves& operator=(const Octaves&) = delete;

  // For each octave, the address of its cells less (octave << bits) * sizeof(Cell), so that the top
  // bits of an argument can be added as they are. They must be read atomically.
  const std::uintptr_t* entries() const { return entries_; }

  // Unless that octave is there, fill(cells) makes it.
  template <class Fill>
  void require(int octave, Fill fill) const {
    std::uintptr_t expected = entry(none_, octave);
    if (__atomic_load_n(&entries_[octave], __ATOMIC_RELAXED) != expected) return;
    auto built = std::make_unique<Built>();
    built->cells.reset(new Cell[std::size_t{1} << bits_]);
    fill(built->cells.get());
    if (__atomic_compare_exchange_n(&entries_[octave], &expected, entry(built->cells.get(), octave),
                                    false, __ATOMIC_RELEASE, __ATOMIC_RELAXED)) {
      Built* const kept = built.release();
      kept->earlier = built_.exchange(kept);
    }
  }

 private:
  struct Built {
    std::unique_ptr<Cell[]> cells;
    Built* earlier;
  };

  std::uintptr_t entry(const Cell* cells, int octave) const {
    return reinterpret_cast<std::uintptr_t>(cells) - (octave * sizeof(Cell) << bits_);
  }

  int bits_;
  const Cell* none_;
  mutable std::atomic<Built*> built_{nullptr};  // a list that owns the octaves
  mutable std::uintptr_t entries_[kCount];
};

}  // namespace nonstat::core
