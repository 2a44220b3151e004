// Sorts points among the methods of a function, so that every vector is full of one method's work.
//
// A function gives kArguments, kResults and `domain(arguments...)`. A method gives its region,
// `covers(arguments...)`, and a call operator whose result is NaN where its error bound is not met;
// such a point goes on to the next method. Each lane of a loop stops by its own test, so a value
// never depends on its neighbours.
#pragma once

#include <cstdint>
#include <utility>

#include "runtime/compiler.hpp"
#include "special/quick.simd.hpp"
#include "special/quick/elementary.hpp"

namespace nonstat::core {
namespace {

template <class Function, class = std::make_index_sequence<Function::kArguments>>
class Block;

template <class Function, std::size_t... kArgument>
class Block<Function, std::index_sequence<kArgument...>> {
 public:
  Block(const Column* columns, std::size_t n, double* first, double* second)
      : vectors_((n + kLanes - 1) / kLanes), first_(first), second_(second) {
    (read(columns[kArgument], n, given_[kArgument]), ...);
    for (std::size_t v = 0; v < vectors_; ++v) {
      open_[v] = Function::domain(load(given_[kArgument], v)...).mask();
      outside_ |= open_[v] ^ ((1u << kLanes) - 1);
    }
    if (n % kLanes) open_[vectors_ - 1] &= (1u << n % kLanes) - 1;
  }

  template <class Method>
  NONSTAT_NOINLINE void apply() {
    std::uint16_t chosen[kSpecialBlock + kLanes];
    std::size_t count = 0;
    for (std::size_t v = 0; v < vectors_; ++v) {
      if (!open_[v]) continue;
      const unsigned lanes = open_[v] & Method::covers(load(given_[kArgument], v)...).mask();
      if (!lanes) continue;
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        chosen[count] = v * kLanes + lane;
        count += lanes >> lane & 1;
      }
    }
    if (!count) return;
    for (std::size_t i = count; i % kLanes; ++i) chosen[i] = chosen[count - 1];

    alignas(64) double packed[sizeof...(kArgument)][kSpecialBlock], results[2][kSpecialBlock];
    const std::size_t vectors = (count + kLanes - 1) / kLanes;
    for (std::size_t i = 0; i < vectors * kLanes; ++i) {
      ((packed[kArgument][i] = given_[kArgument][chosen[i]]), ...);
    }
    Method method;
    for (std::size_t v = 0; v < vectors; ++v) {
      const Result result = method(load(packed[kArgument], v)...);
      result.first.store_aligned(results[0] + v * kLanes);
      if (Function::kResults == 2) result.second.store_aligned(results[1] + v * kLanes);
    }
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t point = chosen[i];
      first_[point] = results[0][i];
      if (Function::kResults == 2) second_[point] = results[1][i];
      open_[point / kLanes] ^= unsigned{!builtin::is_nan(results[0][i])} << point % kLanes;
    }
  }

  bool any_outside() const { return outside_; }

 private:
  static NONSTAT_INLINE Vec load(const double* row, std::size_t vector) {
    return Vec::load_aligned(row + vector * kLanes);
  }

  static NONSTAT_INLINE void read(const Column& column, std::size_t n, double* row) {
    std::size_t i = 0;
    if (column.stride == 0) {
      for (; i < n; i += kLanes) Vec(*column.data).store_aligned(row + i);
      return;
    }
    for (; column.stride == 1 && i + kLanes <= n; i += kLanes) {
      Vec::load_unaligned(column.data + i).store_aligned(row + i);
    }
    for (; i < n; ++i) row[i] = column.data[static_cast<std::ptrdiff_t>(i) * column.stride];
    for (; i % kLanes; ++i) row[i] = row[0];
  }

  alignas(64) double given_[sizeof...(kArgument)][kSpecialBlock];
  unsigned open_[kSpecialBlock / kLanes];  // a bit for each point that still needs a value
  unsigned outside_ = 0;
  std::size_t vectors_;
  double *first_, *second_;
};

// A single point needs no sorting. It fills all lanes.
template <class Function, class... Methods, std::size_t... kArgument>
void at_one_point(const Column* columns, double* first, double* second,
                  std::index_sequence<kArgument...>) {
  const Vec point[] = {Vec(*columns[kArgument].data)...};
  const auto settles = [&](auto method) {
    if (!any(method.covers(point[kArgument]...))) return false;
    const Result result = method(point[kArgument]...);
    *first = result.first.get(0);
    if (Function::kResults == 2) *second = result.second.get(0);
    return !builtin::is_nan(*first);
  };
  if (any(Function::domain(point[kArgument]...))) (void)(settles(Methods()) || ...);
}

template <class Function, class... Methods>
struct Cascade {
  // Writes only within the function's domain. Returns whether a point may lie outside it.
  static bool run(const Column* columns, std::size_t n, double* first, double* second) {
    if (n == 1) {
      at_one_point<Function, Methods...>(columns, first, second,
                                         std::make_index_sequence<Function::kArguments>());
      return builtin::is_nan(*first);
    }
    Block<Function> block(columns, n, first, second);
    (block.template apply<Methods>(), ...);
    return block.any_outside();
  }
};

// For cascades whose domains do not overlap. One that gives no sign leaves it at 1.
template <class... Cascades>
void kernel_of(const Column* columns, std::size_t n, double* first, double* second) {
  for (std::size_t i = 0; i < n; ++i) first[i] = kNotANumber, second[i] = 1;
  (void)(Cascades::run(columns, n, first, second) && ...);
}

}  // namespace
}  // namespace nonstat::core
