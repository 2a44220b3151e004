// Strips, which hold several rows position by position, and the moves between them and tables.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>

#include "joint/rows.simd.hpp"
#include "runtime/compiler.hpp"

namespace nonstat::core {

// Work space for the loops over strips: aligned for any vector, and not initialised.
class Strips {
 public:
  explicit Strips(std::size_t size) : room_(new double[size + kAlignment / sizeof(double)]) {
    void* start = room_.get();
    std::size_t bytes = size * sizeof(double) + kAlignment;
    data_ = static_cast<double*>(std::align(kAlignment, size * sizeof(double), start, bytes));
  }

  double* data() const { return data_; }

 private:
  static constexpr std::size_t kAlignment = 64;

  std::unique_ptr<double[]> room_;
  double* data_;
};

// Entry k of row i is data[i * row_step + k * position_step].
template <class T>
struct Rows {
  const T* data;
  std::size_t count;
  std::ptrdiff_t row_step, position_step;
};

inline constexpr std::size_t kCacheLine = 64;

// A strip is read or written in a burst, which would wait for memory unless its lines were asked
// for one strip earlier. Past the end of an array that does no harm.
inline void prefetch(const void* from, std::size_t bytes) {
  builtin::prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(from) + bytes));
}

using builtin::Pair;

inline Pair pair(const double* x) { return Pair{x[0], x[1]}; }
inline void store(Pair x, double* out) { std::memcpy(out, &x, sizeof x); }
inline void store(Pair x, float* out) {
  out[0] = static_cast<float>(x[0]);
  out[1] = static_cast<float>(x[1]);
}

// Lanes beyond the rows get zeros, as leftovers could be subnormal and slow.
template <class T>
void fill_strip(const Rows<T>& rows, std::size_t K, std::size_t width, double* __restrict strip) {
  const T* column = rows.data;
  for (std::size_t k = 0; k < K; ++k, column += rows.position_step, strip += width) {
    if (rows.count == kRowStrip) {
      for (std::size_t byte = 0; byte < kRowStrip * sizeof(T); byte += kCacheLine) {
        prefetch(rows.data, (K + k) * kRowStrip * sizeof(T) + byte);
      }
      const T* entry = column;
      NONSTAT_UNROLL(16)
      for (std::size_t i = 0; i < kRowStrip; i += 2, entry += 2 * rows.row_step) {
        const double first = entry[0], second = entry[rows.row_step];  // stored as one
        strip[i] = first;
        strip[i + 1] = second;
      }
    } else {
      std::fill_n(strip, width, 0.0);
      for (std::size_t i = 0; i < rows.count; ++i) {
        strip[i] = column[static_cast<std::ptrdiff_t>(i) * rows.row_step];
      }
    }
  }
}

// Row i gets its lane times -factors[i]: as a difference, since a negation would give -0. Squares
// of two rows by two positions are turned in registers, which halves the loads and the stores.
template <class T>
void empty_strip(const double* strip, std::size_t K, std::size_t width, const double* factors,
                 std::size_t count, T* __restrict out) {
  std::size_t i = 0;
  for (; i + 1 < count; i += 2, out += 2 * K) {
    const Pair factor = pair(factors + i);
    const double* lanes = strip + i;
    std::size_t k = 0;
    for (; k + 1 < K; k += 2, lanes += 2 * width) {
      const Pair first = 0 - factor * pair(lanes), second = 0 - factor * pair(lanes + width);
      prefetch(out + 2 * k, kRowStrip * K * sizeof(T));
      store(Pair{first[0], second[0]}, out + k);
      store(Pair{first[1], second[1]}, out + K + k);
    }
    if (k < K) {
      const Pair last = 0 - factor * pair(lanes);
      out[k] = static_cast<T>(last[0]);
      out[K + k] = static_cast<T>(last[1]);
    }
  }
  for (std::size_t k = 0; i < count && k < K; ++k) {
    out[k] = static_cast<T>(0 - factors[i] * strip[k * width + i]);
  }
}

}  // namespace nonstat::core
