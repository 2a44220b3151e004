// Arrays of floats or doubles with any strides, walked together in short runs.
#pragma once

#include <cstddef>
#include <vector>

namespace nonstat::core {

inline constexpr std::size_t kRunLength = 256;  // at most; a run's work stays in the L1 cache

// An array with the shape of the result, which repeats along an axis of stride 0.
struct Operand {
  char* data = nullptr;  // aligned; null for a result that is not wanted
  bool floats = false;
  std::vector<std::ptrdiff_t> strides;  // in bytes
};

// An operand's entries in one run.
struct Line {
  char* data;
  bool floats;
  std::ptrdiff_t stride;

  double operator[](std::size_t i) const {
    const char* const entry = data + static_cast<std::ptrdiff_t>(i) * stride;
    return floats ? *reinterpret_cast<const float*>(entry)
                  : *reinterpret_cast<const double*>(entry);
  }
  // The entries themselves if they are adjacent doubles, and else `room`.
  double* place(double* room) const {
    return !floats && stride == sizeof(double) ? reinterpret_cast<double*>(data) : room;
  }
  const double* read(std::size_t n, double* room) const;
  void write(const double* values, std::size_t n) const;
};

// Cuts the entries into groups, within which the chosen operands are constant, and each group into
// runs. The cuts depend on the shape and the strides alone.
class Broadcast {
 public:
  // The chosen operands are those numbered from `first` to before `last`.
  Broadcast(const std::vector<std::size_t>& shape, const std::vector<Operand>& operands,
            std::size_t first = 0, std::size_t last = 0);

  std::size_t groups() const { return groups_; }
  // The entries, and the runs, of each group.
  std::size_t size() const { return size_; }
  std::size_t runs() const { return runs_; }

  std::size_t length(std::size_t run) const;
  Line line(std::size_t operand, std::size_t group, std::size_t run) const;
  bool constant_in_groups(std::size_t operand) const;

 private:
  struct Axis {
    std::size_t length;
    std::vector<std::ptrdiff_t> strides;  // of each operand
  };

  std::size_t start(std::size_t run) const;

  const std::vector<Operand>& operands_;
  std::vector<Axis> outer_, inner_;
  Axis along_;  // the longest inner axis, which the runs follow; it is not in inner_
  std::size_t groups_ = 1, size_ = 1, runs_ = 1, runs_along_ = 1;
};

}  // namespace nonstat::core
