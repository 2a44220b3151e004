#include "runtime/broadcast.hpp"

#include <algorithm>

namespace nonstat::core {

const double* Line::read(std::size_t n, double* room) const {
  if (place(room) != room) return place(room);
  if (floats && stride == sizeof(float)) {
    std::copy_n(reinterpret_cast<const float*>(data), n, room);
  } else {
    for (std::size_t i = 0; i < n; ++i) room[i] = (*this)[i];
  }
  return room;
}

void Line::write(const double* values, std::size_t n) const {
  const auto store = [&](auto* out) {
    const auto step = stride / static_cast<std::ptrdiff_t>(sizeof *out);
    if (step == 1) return void(std::copy_n(values, n, out));
    for (std::size_t i = 0; i < n; ++i) out[static_cast<std::ptrdiff_t>(i) * step] = values[i];
  };
  if (floats) {
    store(reinterpret_cast<float*>(data));
  } else if (values != place(nullptr)) {
    store(reinterpret_cast<double*>(data));
  }
}

Broadcast::Broadcast(const std::vector<std::size_t>& shape, const std::vector<Operand>& operands,
                     std::size_t first, std::size_t last)
    : operands_(operands), along_{1, std::vector<std::ptrdiff_t>(operands.size())} {
  for (std::size_t a = 0; a < shape.size(); ++a) {
    if (shape[a] == 1) continue;
    Axis axis{shape[a], {}};
    for (const Operand& operand : operands)
      axis.strides.push_back(operand.data ? operand.strides[a] : 0);
    const bool outer = std::any_of(axis.strides.begin() + first, axis.strides.begin() + last,
                                   [](std::ptrdiff_t stride) { return stride != 0; });
    (outer ? groups_ : size_) *= axis.length;
    std::vector<Axis>& axes = outer ? outer_ : inner_;
    const auto continues = [&](std::ptrdiff_t stride, std::ptrdiff_t before) {
      return before == stride * static_cast<std::ptrdiff_t>(axis.length);
    };
    if (!axes.empty() && std::equal(axis.strides.begin(), axis.strides.end(),
                                    axes.back().strides.begin(), continues)) {
      axis.length *= axes.back().length;
      axes.pop_back();
    }
    axes.push_back(axis);
  }
  if (size_ == 0 || groups_ == 0) {
    groups_ = size_ = runs_ = 0;
  } else if (!inner_.empty()) {
    const auto longest = std::max_element(inner_.begin(), inner_.end(),
                                          [](auto& a, auto& b) { return a.length < b.length; });
    along_ = *longest;
    inner_.erase(longest);
    runs_along_ = (along_.length + kRunLength - 1) / kRunLength;
    runs_ = runs_along_ * (size_ / along_.length);
  }
}

// A division costs as much as ten entries do, and is mostly not needed.
std::size_t Broadcast::start(std::size_t run) const {
  return (inner_.empty() ? run : run % runs_along_) * kRunLength;
}

std::size_t Broadcast::length(std::size_t run) const {
  return std::min(kRunLength, along_.length - start(run));
}

Line Broadcast::line(std::size_t operand, std::size_t group, std::size_t run) const {
  const auto offset = [&](const std::vector<Axis>& axes, std::size_t index) {
    std::ptrdiff_t bytes = 0;
    for (auto axis = axes.rbegin(); axis != axes.rend(); index /= axis++->length)
      bytes += static_cast<std::ptrdiff_t>(index % axis->length) * axis->strides[operand];
    return bytes;
  };
  const std::ptrdiff_t stride = along_.strides[operand];
  std::ptrdiff_t bytes = offset(outer_, group) + static_cast<std::ptrdiff_t>(start(run)) * stride;
  if (run >= runs_along_) bytes += offset(inner_, run / runs_along_);
  return {operands_[operand].data + bytes, operands_[operand].floats, stride};
}

bool Broadcast::constant_in_groups(std::size_t operand) const {
  const auto still = [&](const Axis& axis) { return axis.strides[operand] == 0; };
  return still(along_) && std::all_of(inner_.begin(), inner_.end(), still);
}

}  // namespace nonstat::core
