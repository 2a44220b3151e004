// Arrays of any real type and any strides, walked together in runs.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <stdexcept>
#include <vector>

namespace nonstat::core {

// Reads n entries that lie `stride` bytes apart.
using Converter = void (*)(const char* data, std::ptrdiff_t stride, std::size_t n, double* out);

// An operand's entries in one run. Only aligned doubles and floats can be written.
struct Line {
  char* data = nullptr;
  bool floats = false;
  std::ptrdiff_t stride = 0;  // in bytes
  Converter other = nullptr;  // for any type but those two

  double operator[](std::size_t i) const;
  Line from(std::size_t i) const {
    return {data + static_cast<std::ptrdiff_t>(i) * stride, floats, stride, other};
  }
  // The entries themselves if they are adjacent doubles, and else `room`.
  double* place(double* room) const {
    return !floats && !other && stride == sizeof(double) ? reinterpret_cast<double*>(data) : room;
  }
  const double* read(std::size_t n, double* room) const;
  void write(const double* values, std::size_t n) const;
};

// An operand's entries in several lines of one length, taken line by line.
struct Tile {
  static constexpr std::size_t kMostEntries = 512;

  Line first;
  std::size_t width = 0, rows = 1;
  std::ptrdiff_t row_stride = 0;  // in bytes

  std::size_t size() const { return width * rows; }
  // Whether each line starts where the one before it would go on.
  bool is_line() const {
    return rows == 1 || row_stride == first.stride * static_cast<std::ptrdiff_t>(width);
  }
  // These three are as those of a Line.
  double* place(double* buffer) const { return is_line() ? first.place(buffer) : buffer; }
  const double* read(double* buffer) const;
  void write(const double* values) const;
};

// A function of the entries of tiles of one operand. It is computed once for an entry that repeats
// in a tile, and not at all for a tile that repeats the one before.
class TileCache {
 public:
  using Map = void (*)(const double* x, std::size_t n, double* out);

  void clear() { held_ = {}; }
  // `map` must be the same until clear(). A null one gives the entries themselves.
  const double* read(const Tile& tile, Map map = nullptr);

 private:
  Tile held_;
  alignas(64) double values_[Tile::kMostEntries];
  double distinct_[Tile::kMostEntries];
};

// An array that repeats along each axis of stride 0, and along all if it has no strides.
struct Operand {
  char* data = nullptr;  // null for one that is absent
  bool floats = false;
  std::vector<std::ptrdiff_t> strides;  // in bytes
  Converter other = nullptr;
  bool single = false;  // it was given as one number, not as an array

  static Operand of(const double* data, std::vector<std::ptrdiff_t> strides = {}) {
    return {reinterpret_cast<char*>(const_cast<double*>(data)), false, std::move(strides)};
  }
  double first() const { return Line{data, floats, 0, other}[0]; }
  std::ptrdiff_t stride(std::size_t axis) const { return strides.empty() ? 0 : strides[axis]; }

  // Sets the strides by NumPy's rule of broadcasting. Null ones mean that it is contiguous.
  template <class Length>
  void stretch(const std::vector<std::size_t>& whole, std::size_t rank, const Length* shape,
               const Length* own_strides) {
    if (rank > whole.size()) throw std::invalid_argument("an argument has too many axes");
    strides.assign(rank ? whole.size() : 0, 0);
    std::ptrdiff_t contiguous = floats ? sizeof(float) : sizeof(double);
    for (std::size_t own = rank, axis = whole.size(); own--; contiguous *= shape[own]) {
      --axis;
      if (shape[own] == 1) continue;
      if (static_cast<std::size_t>(shape[own]) != whole[axis])
        throw std::invalid_argument("the arguments do not broadcast");
      strides[axis] = own_strides ? own_strides[own] : contiguous;
    }
  }
};

struct Arrays {
  static constexpr std::size_t kMostOperands = 64;

  std::vector<std::size_t> shape;
  std::vector<Operand> operands;

  // Whether that operand has an entry of its own for each place.
  bool is_whole(std::size_t operand) const;
  // Gives it the stride 0 along each axis along which its entries are equal.
  void find_repeats(std::size_t operand);
};

// Cuts the entries into groups, within which the chosen operands are constant, and each group into
// runs. The cuts depend on the shape and the strides alone, and follow the first operand in memory.
class Broadcast {
 public:
  // `chosen` has a bit for each operand. A run has at most `longest` entries.
  Broadcast(const Arrays& arrays, std::size_t longest, unsigned chosen = 0);

  // Cuts the groups anew, into runs of at most this length.
  void cut(std::size_t longest);

  std::size_t groups() const { return groups_; }
  // The entries, and the runs, of each group.
  std::size_t size() const { return size_; }
  std::size_t runs() const { return runs_; }
  std::size_t length(std::size_t run) const;
  // The runs that hold about so many entries; at least one.
  std::size_t runs_for(std::size_t entries) const;
  Line line(std::size_t operand, std::size_t group, std::size_t run) const;
  bool constant_in_groups(std::size_t operand) const;

 private:
  friend class Tiling;

  struct Axis {
    std::size_t length;
    std::array<std::ptrdiff_t, Arrays::kMostOperands> strides;
  };

  // In bytes, of the place with this index among the first `rank` of the axes.
  static std::ptrdiff_t offset(const Axis* axes, std::size_t rank, std::size_t operand,
                               std::size_t index);
  std::size_t start(std::size_t run) const;

  const std::vector<Operand>& operands_;
  std::vector<Axis> outer_, inner_;
  Axis along_{1, {}};  // the inner axis that the runs follow; it is not in inner_
  std::size_t longest_, groups_ = 1, size_ = 1, runs_ = 1, runs_along_ = 1;
  bool along_memory_ = true;  // along_ comes after all of inner_ in memory
};

// Cuts the groups of a Broadcast, which must outlive it, into tiles in place of runs.
class Tiling {
 public:
  struct Position {
    std::size_t group, plane, row, column;
  };

  // A tile has at most `most` entries, in one line. If an operand is `cached`, short lines are
  // joined instead, and tiles in which that operand is the same follow each other.
  Tiling(const Broadcast& walk, std::size_t most, std::optional<std::size_t> cached);

  // The tiles of each group, and the entries of the largest.
  std::size_t count() const { return planes_ * bands_ * parts_; }
  std::size_t largest() const { return width_ * rows_; }
  Position position(std::size_t group, std::size_t index) const;
  Tile tile(std::size_t operand, const Position& at) const;

 private:
  static constexpr Broadcast::Axis kOneRow{1, {}};

  const Broadcast& walk_;
  const Broadcast::Axis* along_;
  const Broadcast::Axis* across_;
  // The two axes span a plane, which is cut into bands of rows_ lines, and parts of width_ columns.
  std::size_t width_ = 1, rows_ = 1, parts_ = 1, bands_ = 1, planes_ = 1;
  bool bands_first_ = false;
};

}  // namespace nonstat::core
