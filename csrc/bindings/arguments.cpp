#include "bindings/arguments.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>

namespace nonstat::bindings {
namespace {

struct Half {
  std::uint16_t bits;

  explicit operator double() const {
    const std::uint64_t magnitude = bits & 0x7fff, sign = bits >> 15;
    constexpr std::uint64_t kLeastNormal = 0x400, kInfinite = 0x7c00, kBiases = 1023 - 15;
    if (magnitude < kLeastNormal) return (sign ? -0x1p-24 : 0x1p-24) * static_cast<int>(magnitude);
    const std::uint64_t exponent = magnitude < kInfinite ? kBiases : 2047 - 31;
    const std::uint64_t wide = sign << 63 | ((magnitude << 42) + (exponent << 52));
    double value = 0;
    std::memcpy(&value, &wide, sizeof value);
    return value;
  }
};

struct Truth {
  std::uint8_t byte;
  explicit operator double() const { return byte != 0; }
};

template <class T, bool kSwapped>
void convert(const char* data, std::ptrdiff_t stride, std::size_t n, double* out) {
  for (std::size_t i = 0; i < n; ++i) {
    char bytes[sizeof(T)];
    std::memcpy(bytes, data + static_cast<std::ptrdiff_t>(i) * stride, sizeof(T));
    if (kSwapped) std::reverse(bytes, bytes + sizeof(T));
    T value;
    std::memcpy(&value, bytes, sizeof(T));
    out[i] = static_cast<double>(value);
  }
}

template <class... Types>
core::Converter of_size(const py::dtype& type) {
  const bool swapped = type.byteorder() == (PY_LITTLE_ENDIAN ? '>' : '<');
  core::Converter found = nullptr;
  (void)((type.itemsize() == sizeof(Types) &&
          (found = swapped ? convert<Types, true> : convert<Types, false>)) ||
         ...);
  return found;
}

// Null unless the type is real.
core::Converter converter_of(const py::dtype& type) {
  switch (type.kind()) {
    case 'f':
      return of_size<double, float, Half, long double>(type);
    case 'i':
      return of_size<std::int64_t, std::int32_t, std::int16_t, std::int8_t>(type);
    case 'u':
      return of_size<std::uint64_t, std::uint32_t, std::uint16_t, std::uint8_t>(type);
    case 'b':
      return of_size<Truth>(type);
  }
  return nullptr;
}

template <class T>
bool holds(const py::array& array) {
  return py::isinstance<py::array_t<T, 0>>(array) &&
         (array.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_);
}

bool fits_a_float(const py::array& array) {
  return array.dtype().kind() == 'f' && array.itemsize() <= 4;
}

bool has_shape(const py::array& array, const std::vector<std::size_t>& shape) {
  return std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim(),
                    [](std::size_t a, py::ssize_t b) { return a == static_cast<std::size_t>(b); });
}

// From its lowest byte to past its highest.
std::pair<const char*, const char*> extent(const py::array& array) {
  const char *low = static_cast<const char*>(array.data()), *high = low + array.itemsize();
  for (py::ssize_t axis = 0; axis < array.ndim(); ++axis)
    (array.strides(axis) < 0 ? low : high) += (array.shape(axis) - 1) * array.strides(axis);
  return {low, high};
}

// With its axes in the order in which those of `model` lie in memory.
py::array empty_like(const py::array& model, const py::dtype& type) {
  std::vector<py::ssize_t> shape(model.shape(), model.shape() + model.ndim());
  if (model.flags() & py::array::c_style) return {type, std::move(shape)};
  std::vector<py::ssize_t> order(shape.size()), strides(shape.size());
  std::iota(order.rbegin(), order.rend(), 0);
  std::stable_sort(order.begin(), order.end(), [&](py::ssize_t a, py::ssize_t b) {
    return std::abs(model.strides(a)) < std::abs(model.strides(b));
  });
  py::ssize_t stride = type.itemsize();
  for (const py::ssize_t axis : order)
    strides[axis] = stride, stride *= std::max<py::ssize_t>(shape[axis], 1);
  return {type, std::move(shape), std::move(strides)};
}

}  // namespace

void check_out(py::handle out, const std::vector<std::size_t>& shape, bool floats) {
  const auto text = [](const char* format, auto... parts) {
    return std::string(py::str(format).format(parts...));
  };
  if (!py::isinstance<py::array>(out))
    throw py::type_error(
        text("out must be a NumPy array, not {}", py::type::of(out).attr("__name__")));
  const auto array = py::reinterpret_borrow<py::array>(out);
  if (!has_shape(array, shape)) {
    throw py::value_error(text("out must have the result's shape {}, not {}",
                               py::tuple(py::cast(shape)), out.attr("shape")));
  }
  if (!py::isinstance<py::array_t<double, 0>>(out) &&
      !(floats && py::isinstance<py::array_t<float, 0>>(out))) {
    throw py::type_error(text("out must have the result's dtype {}, not {}",
                              floats ? "float32" : "float64", array.dtype()));
  }
  if (!array.writeable()) throw py::value_error("out is read-only; pass a writeable array");
}

bool read_number(PyObject* object, double& number) {
  if (!PyFloat_Check(object) && !PyLong_CheckExact(object)) return false;
  number = PyFloat_AsDouble(object);
  if (number == -1 && PyErr_Occurred()) throw py::error_already_set();
  return true;
}

Arguments::Arguments(core::Arrays& call, const py::tuple& values) : call_(call) {
  if (values.size() > arrays_.size()) throw std::invalid_argument("too many arguments");
  for (std::size_t slot = 0; usable_ && slot < values.size(); ++slot)
    usable_ = take(slot, PyTuple_GET_ITEM(values.ptr(), slot));
  for (std::size_t slot = 0; usable_ && slot < values.size(); ++slot) {
    if (arrays_[slot]) call.operands[slot] = operand_of(*arrays_[slot]);
  }
}

bool Arguments::take(std::size_t slot, py::handle value) {
  PyObject* const object = value.ptr();
  if (value.is_none()) return true;
  if (read_number(object, numbers_[slot])) {
    (call_.operands[slot] = core::Operand::of(&numbers_[slot])).single = true;
    return true;
  }
  if (Py_TYPE(object) != py::detail::npy_api::get().PyArray_Type_) return false;
  const py::array& array = arrays_[slot].emplace(py::reinterpret_borrow<py::array>(value));
  std::vector<std::size_t>& shape = call_.shape;
  const auto rank = static_cast<std::size_t>(array.ndim());
  if (rank > shape.size()) shape.insert(shape.begin(), rank - shape.size(), 1);
  for (std::size_t axis = 0; axis < rank; ++axis) {
    std::size_t &whole = shape[shape.size() - rank + axis], own = array.shape(axis);
    if (whole == 1) whole = own;
    if (own != 1 && own != whole) return false;
  }
  return converter_of(array.dtype());
}

core::Operand Arguments::operand_of(const py::array& array) const {
  core::Operand operand = core::Operand::of(static_cast<const double*>(array.data()));
  if (!holds<double>(array) && !(operand.floats = holds<float>(array)))
    operand.other = converter_of(array.dtype());
  operand.single = array.ndim() == 0;
  operand.stretch(call_.shape, array.ndim(), array.shape(), array.strides());
  return operand;
}

bool Arguments::promote_to_floats(const py::tuple& values) const {
  bool some = false;
  for (std::size_t slot = 0; slot < values.size(); ++slot) {
    PyObject* const value = PyTuple_GET_ITEM(values.ptr(), slot);
    if (PyFloat_CheckExact(value) || PyLong_CheckExact(value)) continue;
    if (!arrays_[slot] || !fits_a_float(*arrays_[slot])) return false;
    some = true;
  }
  return some;
}

py::array Arguments::result(py::handle out) {
  const py::array* first = nullptr;  // of those that decide
  bool floats = true;
  for (std::size_t slot = 0; slot < arrays_.size(); ++slot) {
    if (!call_.operands[slot].data) continue;
    const std::optional<py::array>& array = arrays_[slot];
    if (!call_.shape.empty() && !(array && array->ndim())) continue;
    floats = floats && array && fits_a_float(*array);
    if (!first && array) first = &*array;
    if (call_.shape.empty()) break;
  }
  return result(core::slot::result, out, floats, first);
}

py::array Arguments::result(std::size_t place, py::handle out, bool floats,
                            const py::array* model) {
  if (out.is_none()) {
    const py::dtype type = floats ? py::dtype::of<float>() : py::dtype::of<double>();
    py::array made = model && has_shape(*model, call_.shape) ? empty_like(*model, type)
                                                             : py::array(type, call_.shape);
    call_.operands[place] = operand_of(made);
    return made;
  }
  check_out(out, call_.shape, floats);
  auto given = py::reinterpret_borrow<py::array>(out);
  // The core cannot write to what is not aligned; delivered() copies the result there.
  if (!holds<double>(given) && !holds<float>(given)) given = empty_like(given, given.dtype());
  const core::Operand& target = call_.operands[place] = operand_of(given);
  const auto [low, high] = extent(given);
  for (std::size_t slot = 0; slot < arrays_.size(); ++slot) {
    if (!arrays_[slot]) continue;
    const core::Operand& own = call_.operands[slot];
    const auto [own_low, own_high] = extent(*arrays_[slot]);
    const bool same = own.data == target.data && own.strides == target.strides && own_high == high;
    if (!same && own_low < high && low < own_high)
      call_.operands[slot] = operand_of(*(arrays_[slot] = arrays_[slot]->attr("copy")()));
  }
  return given;
}

std::pair<py::array, core::Operand> Arguments::zeros_like(std::size_t slot) const {
  py::array zeros = empty_like(*arrays_[slot], py::dtype::of<double>());
  std::memset(zeros.mutable_data(), 0, zeros.nbytes());
  return {zeros, operand_of(zeros)};
}

py::object delivered(const py::array& result, py::handle out) {
  if (out.is_none()) return result.ndim() ? py::object(result) : py::object(result[py::tuple()]);
  if (!out.is(result)) out[py::ellipsis()] = result;
  return py::reinterpret_borrow<py::object>(out);
}

}  // namespace nonstat::bindings
