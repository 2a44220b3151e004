#include <optional>

#include "bindings/bindings.hpp"
#include "special/functions.hpp"
#include "special/tabulated.hpp"

namespace nonstat::bindings {
namespace {

using core::Special;

Special special_of(int code, std::size_t arguments, bool with_results) {
  const auto function = static_cast<Special>(code);
  if (code < 0 || function > Special::grad_log_kv ||
      static_cast<int>(arguments) !=
          core::argument_count(function) + (with_results ? core::result_count(function) : 0)) {
    throw std::invalid_argument("no special function takes these arguments");
  }
  return function;
}

py::tuple counts_of(const core::Failures& failures) {
  return py::make_tuple(failures.outside, failures.inaccurate, failures.negative);
}

// One-dimensional arrays of aligned doubles: the arguments with any stride, then the results.
py::tuple fill_special(int code, const py::args& arrays) {
  const Special function = special_of(code, arrays.size(), true);
  const int given = core::argument_count(function);
  core::Column columns[core::kMaxArguments];
  double* results[2] = {};
  const py::ssize_t size = py::len(arrays[0]);
  for (int k = 0; k < static_cast<int>(arrays.size()); ++k) {
    auto array = arrays[k].cast<py::array>();
    const bool typed = k < given ? py::isinstance<py::array_t<double, 0>>(arrays[k])
                                 : py::isinstance<Array<double>>(arrays[k]);
    if (!typed || array.ndim() != 1 || array.size() != size) {
      throw std::invalid_argument("the arguments and results must be doubles of one size");
    }
    if (k < given) {
      columns[k] = {static_cast<const double*>(array.data()), array.strides(0) / 8};
    } else {
      results[k - given] = static_cast<double*>(array.mutable_data());
    }
  }
  return counts_of(
      without_gil([&] { return core::evaluate(function, columns, size, results[0], results[1]); }));
}

// The usual short call, on which Python's checks would cost most: numbers, and plain contiguous
// arrays of doubles that have one shape.
class ShortCall {
 public:
  // False for any other argument.
  bool add(py::handle value) {
    // A failure is evaluated again for its warning, which this limit keeps cheap.
    constexpr py::ssize_t kLongest = 1 << 13;
    PyObject* const object = value.ptr();
    const int k = count_++;
    if (PyFloat_Check(object) || PyLong_CheckExact(object)) {
      numbers_[k] = PyFloat_AsDouble(object);
      if (numbers_[k] == -1 && PyErr_Occurred()) throw py::error_already_set();
      columns_[k] = {&numbers_[k], 0};
      return true;
    }
    if (Py_TYPE(object) != Py_TYPE(types().first.ptr()) || !py::isinstance<Array<double>>(value)) {
      return false;
    }
    const auto array = py::reinterpret_borrow<Array<double>>(value);
    if (!like_) like_ = array;
    columns_[k] = {array.data(), 1};
    return array.ndim() && array.size() <= kLongest &&
           reinterpret_cast<std::uintptr_t>(array.data()) % alignof(double) == 0 &&
           std::equal(array.shape(), array.shape() + array.ndim(), like_->shape(),
                      like_->shape() + like_->ndim());
  }

  // The results of work(columns, n, first, second), or None if any point failed.
  template <class Work>
  py::object run(int results, Work work) const {
    double numbers[2], *data[2] = {numbers, numbers + 1};
    py::object made[2];
    for (int r = 0; like_ && r < results; ++r) {
      Array<double> array(
          py::array::ShapeContainer(like_->shape(), like_->shape() + like_->ndim()));
      data[r] = array.mutable_data();
      made[r] = std::move(array);
    }
    const auto fails = [&](std::size_t n) { return work(columns_, n, data[0], data[1]).any(); };
    if (like_) {
      if (without_gil([&, n = like_->size()] { return fails(n); })) return py::none();
    } else {
      const core::InterruptScope scope(check_signals);
      if (fails(1)) return py::none();
      for (int r = 0; r < results; ++r) made[r] = types().second(numbers[r]);
    }
    return results == 1 ? made[0] : py::make_tuple(made[0], made[1]);
  }

  // An array, and the type np.float64. Set when the module loads, and never released.
  static std::pair<py::handle, py::handle>& types() {
    static std::pair<py::handle, py::handle> handles;
    return handles;
  }

 private:
  core::Column columns_[core::kMaxArguments];
  double numbers_[core::kMaxArguments];
  int count_ = 0;
  std::optional<Array<double>> like_;
};

// None unless it is a ShortCall at which no point fails.
py::object special_at_once(int code, const py::tuple& arguments) {
  const Special function = special_of(code, arguments.size(), false);
  ShortCall call;
  for (const py::handle argument : arguments) {
    if (!call.add(argument)) return py::none();
  }
  return call.run(core::result_count(function),
                  [function](auto... rest) { return core::evaluate(function, rest...); });
}

void bind_tabulated(py::module_& module) {
  using core::TabulatedSpecial;
  py::class_<TabulatedSpecial>(module, "TabulatedSpecial")
      .def(py::init([](int code, const std::vector<double>& parameters) {
        return new TabulatedSpecial(special_of(code, parameters.size() + 1, false), parameters);
      }))
      .def("at_once",
           [](const TabulatedSpecial& table, py::handle x) -> py::object {
             ShortCall call;
             if (!call.add(x)) return py::none();
             return call.run(1, [&](const core::Column* column, std::size_t n, double* out,
                                    double*) { return table(column->data, n, out); });
           })
      .def(
          "fill",
          [](const TabulatedSpecial& table, const Array<double>& x, Array<double>& out) {
            if (x.size() != out.size()) throw std::invalid_argument("x and out differ in size");
            const double* points = x.data();
            double* values = out.mutable_data();
            return counts_of(without_gil([&, n = x.size()] { return table(points, n, values); }));
          },
          py::arg(), py::arg().noconvert());
}

}  // namespace

void bind_special(py::module_& module) {
  ShortCall::types() = {Array<double>(0).release(),
                        py::object(py::dtype::of<double>().attr("type")).release()};
  py::dict codes;
#define NONSTAT_BIND_SPECIAL(name) codes[#name] = static_cast<int>(Special::name);
  NONSTAT_SPECIAL(NONSTAT_BIND_SPECIAL)
#undef NONSTAT_BIND_SPECIAL
  module.attr("special_functions") = codes;
  module.def("special", fill_special);
  module.def("special_at_once", special_at_once);
  bind_tabulated(module);
}

}  // namespace nonstat::bindings
