// Arrays of any real type and any strides, walked together in runs.
#pragma once

#include <array>
#include <cstddef>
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
  struct Axis {
    std::size_t length;
    std::array<std::ptrdiff_t, Arrays::kMostOperands> strides;
  };

  std::size_t start(std::size_t run) const;

  const std::vector<Operand>& operands_;
  std::vector<Axis> outer_, inner_;
  Axis along_{1, {}};  // the inner axis that the runs follow; it is not in inner_
  std::size_t longest_, groups_ = 1, size_ = 1, runs_ = 1, runs_along_ = 1;
};

}  // namespace nonstat::core
