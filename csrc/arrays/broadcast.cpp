#include "arrays/broadcast.hpp"

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <numeric>

namespace nonstat::core {
namespace {

template <class T>
void copy_strided(const char* data, std::ptrdiff_t stride, std::size_t n, double* out) {
  const T* const from = reinterpret_cast<const T*>(data);
  const std::ptrdiff_t step = stride / static_cast<std::ptrdiff_t>(sizeof(T));
  if (step == 0) return void(std::fill_n(out, n, *from));
  if (step == 1) return void(std::copy_n(from, n, out));
  for (std::size_t i = 0; i < n; ++i) out[i] = from[static_cast<std::ptrdiff_t>(i) * step];
}

// Tiles of narrower lines are copied by columns, since a line costs as much to start as this many
// entries cost to scatter.
constexpr std::size_t kWideEnough = 12;

Line row_of(const Tile& tile, std::size_t row) {
  Line line = tile.first;
  line.data += static_cast<std::ptrdiff_t>(row) * tile.row_stride;
  return line;
}

Line column_of(const Tile& tile, std::size_t column) {
  Line line = tile.first.from(column);
  line.stride = tile.row_stride;
  return line;
}

}  // namespace

double Line::operator[](std::size_t i) const {
  double value;
  return *from(i).read(1, &value);
}

const double* Line::read(std::size_t n, double* room) const {
  if (place(room) != room) return place(room);
  (other ? other : floats ? copy_strided<float> : copy_strided<double>)(data, stride, n, room);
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

const double* Tile::read(double* buffer) const {
  if (is_line()) return first.read(size(), buffer);
  if (width >= kWideEnough) {
    for (std::size_t row = 0; row < rows; ++row) {
      double* const to = buffer + row * width;
      const double* const entries = row_of(*this, row).read(width, to);
      if (entries != to) std::copy_n(entries, width, to);
    }
    return buffer;
  }
  double converted[kMostEntries / 2];
  for (std::size_t column = 0; column < width; ++column) {
    const double* const entries = column_of(*this, column).read(rows, converted);
    for (std::size_t row = 0; row < rows; ++row) buffer[row * width + column] = entries[row];
  }
  return buffer;
}

void Tile::write(const double* values) const {
  if (is_line()) return first.write(values, size());
  if (width >= kWideEnough) {
    for (std::size_t row = 0; row < rows; ++row)
      row_of(*this, row).write(values + row * width, width);
    return;
  }
  double gathered[kMostEntries / 2];
  for (std::size_t column = 0; column < width; ++column) {
    for (std::size_t row = 0; row < rows; ++row) gathered[row] = values[row * width + column];
    column_of(*this, column).write(gathered, rows);
  }
}

const double* TileCache::read(const Tile& tile, Map map) {
  if (!map && tile.place(nullptr)) return tile.place(nullptr);
  if (tile.first.data == held_.first.data && tile.width == held_.width && tile.rows <= held_.rows)
    return values_;
  held_ = tile;
  if (!map) return tile.read(values_);
  Tile distinct = tile;
  if (tile.first.stride == 0) distinct.width = 1;
  if (tile.row_stride == 0) distinct.rows = 1;
  if (distinct.size() == tile.size()) {
    map(tile.read(values_), tile.size(), values_);
    return values_;
  }
  const Line line = distinct.width == 1 ? column_of(tile, 0) : tile.first;
  map(line.read(distinct.size(), distinct_), distinct.size(), distinct_);
  constexpr std::ptrdiff_t kAdjacent = sizeof(double);
  const Line mapped{reinterpret_cast<char*>(distinct_), false, distinct.width > 1 ? kAdjacent : 0};
  return Tile{mapped, tile.width, tile.rows, distinct.rows > 1 ? kAdjacent : 0}.read(values_);
}

bool Arrays::is_whole(std::size_t operand) const {
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    if (shape[axis] != 1 && operands[operand].stride(axis) == 0) return false;
  }
  return true;
}

// Entries that differ mostly do so at once, so the search is then over at once too.
void Arrays::find_repeats(std::size_t operand) {
  constexpr std::size_t kRun = 256;
  Operand& own = operands[operand];
  if (std::count(shape.begin(), shape.end(), 0)) return;
  for (std::size_t axis = 0; axis < own.strides.size(); ++axis) {
    if (own.strides[axis] == 0 || shape[axis] == 1) continue;
    if (own.first() != Line{own.data, own.floats, own.strides[axis], own.other}[1]) continue;
    Arrays pair{shape, {own, own}};
    for (std::size_t a = 0; a < shape.size(); ++a) pair.shape[a] = own.strides[a] ? shape[a] : 1;
    pair.operands[1].strides[axis] = 0;
    const Broadcast walk(pair, kRun);
    bool equal = true;
    for (std::size_t run = 0; equal && run < walk.runs(); ++run) {
      double room[2][kRun];
      const std::size_t n = walk.length(run);
      const double* const entries = walk.line(0, 0, run).read(n, room[0]);
      equal = std::equal(entries, entries + n, walk.line(1, 0, run).read(n, room[1]));
    }
    if (equal) own.strides[axis] = 0;
  }
}

Broadcast::Broadcast(const Arrays& arrays, std::size_t longest, unsigned chosen)
    : operands_(arrays.operands) {
  if (arrays.shape.size() == 1 && arrays.shape[0] > 1 && chosen == 0) {  // nothing to arrange
    size_ = along_.length = arrays.shape[0];
    for (std::size_t i = 0; i < operands_.size(); ++i) along_.strides[i] = operands_[i].stride(0);
    cut(longest);
    return;
  }
  std::vector<std::size_t> order(arrays.shape.size());
  std::iota(order.begin(), order.end(), 0);
  if (order.size() > 1 && arrays.is_whole(0)) {
    std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
      return std::abs(operands_[0].stride(a)) > std::abs(operands_[0].stride(b));
    });
  }
  for (const std::size_t a : order) {
    if (arrays.shape[a] == 1) continue;
    Axis axis{arrays.shape[a], {}};
    bool outer = false;
    for (std::size_t i = 0; i < operands_.size(); ++i) {
      axis.strides[i] = operands_[i].stride(a);
      outer |= axis.strides[i] != 0 && (std::uint64_t{chosen} >> i & 1);
    }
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
    groups_ = size_ = 0;
  } else if (!inner_.empty()) {
    constexpr std::size_t kLongEnough = 64;  // for a run to repay its start
    const auto along = inner_.back().length >= kLongEnough
                           ? inner_.end() - 1
                           : std::max_element(inner_.begin(), inner_.end(),
                                              [](auto& a, auto& b) { return a.length < b.length; });
    along_ = *along;
    along_memory_ = along == inner_.end() - 1;
    inner_.erase(along);
  }
  cut(longest);
}

void Broadcast::cut(std::size_t longest) {
  longest_ = longest;
  runs_along_ = (along_.length + longest - 1) / longest;
  runs_ = runs_along_ * (size_ / along_.length);
}

// A division costs as much as ten entries do, and is mostly not needed.
std::size_t Broadcast::start(std::size_t run) const {
  return (inner_.empty() ? run : run % runs_along_) * longest_;
}

std::size_t Broadcast::length(std::size_t run) const {
  return std::min(longest_, along_.length - start(run));
}

std::size_t Broadcast::runs_for(std::size_t entries) const {
  return std::max<std::size_t>(1, entries / length(0));
}

std::ptrdiff_t Broadcast::offset(const Axis* axes, std::size_t rank, std::size_t operand,
                                 std::size_t index) {
  std::ptrdiff_t bytes = 0;
  for (std::size_t a = rank; a-- > 1; index /= axes[a].length)
    bytes += static_cast<std::ptrdiff_t>(index % axes[a].length) * axes[a].strides[operand];
  return index ? bytes + static_cast<std::ptrdiff_t>(index) * axes[0].strides[operand] : bytes;
}

Line Broadcast::line(std::size_t operand, std::size_t group, std::size_t run) const {
  const Operand& own = operands_[operand];
  if (own.strides.empty()) return {own.data, own.floats, 0, own.other};
  const std::ptrdiff_t stride = along_.strides[operand];
  std::ptrdiff_t bytes = offset(outer_.data(), outer_.size(), operand, group) +
                         static_cast<std::ptrdiff_t>(start(run)) * stride;
  if (run >= runs_along_) bytes += offset(inner_.data(), inner_.size(), operand, run / runs_along_);
  return {own.data + bytes, own.floats, stride, own.other};
}

bool Broadcast::constant_in_groups(std::size_t operand) const {
  const auto still = [&](const Axis& axis) { return axis.strides[operand] == 0; };
  return still(along_) && std::all_of(inner_.begin(), inner_.end(), still);
}

Tiling::Tiling(const Broadcast& walk, std::size_t most, std::optional<std::size_t> cached)
    : walk_(walk),
      along_(&walk.along_),
      across_(walk.inner_.empty() ? &kOneRow : &walk.inner_.back()) {
  if (cached && !walk.along_memory_) std::swap(along_, across_);
  width_ = std::min(most, along_->length);
  if (cached) {
    rows_ = std::min(most / width_, across_->length);
    bands_first_ = along_->strides[*cached] != 0 && across_->strides[*cached] == 0;
  }
  if (along_->length > most) parts_ = (along_->length + most - 1) / most;
  if (across_ == &kOneRow) return;
  bands_ = (across_->length + rows_ - 1) / rows_;
  planes_ = walk.size() / (along_->length * across_->length);
}

Tiling::Position Tiling::position(std::size_t group, std::size_t index) const {
  if (count() == parts_) return {group, 0, 0, index * width_};  // spares a vector the divisions
  const std::size_t plane = index / (bands_ * parts_), tile = index % (bands_ * parts_);
  if (bands_first_) return {group, plane, tile % bands_ * rows_, tile / bands_ * width_};
  return {group, plane, tile / parts_ * rows_, tile % parts_ * width_};
}

Tile Tiling::tile(std::size_t operand, const Position& at) const {
  const Operand& whole = walk_.operands_[operand];
  Tile tile{{whole.data, whole.floats, along_->strides[operand], whole.other},
            std::min(width_, along_->length - at.column),
            std::min(rows_, across_->length - at.row),
            across_->strides[operand]};
  tile.first = row_of(tile, at.row).from(at.column);
  if (at.group > 0)
    tile.first.data +=
        Broadcast::offset(walk_.outer_.data(), walk_.outer_.size(), operand, at.group);
  if (at.plane > 0)
    tile.first.data +=
        Broadcast::offset(walk_.inner_.data(), walk_.inner_.size() - 1, operand, at.plane);
  return tile;
}

}  // namespace nonstat::core
