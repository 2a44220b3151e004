#include "bindings/arguments.hpp"
#include "special/functions.hpp"
#include "special/tabulated.hpp"

namespace nonstat::bindings {
namespace {

using core::Special;
using core::TabulatedSpecial;

py::handle float64;  // NumPy's type; set when the module loads, and never released

Special special_of(int code, std::size_t arguments) {
  const auto function = static_cast<Special>(code);
  if (code < 0 || function > Special::grad_log_kv ||
      static_cast<int>(arguments) != core::argument_count(function)) {
    throw std::invalid_argument("no special function takes these arguments");
  }
  return function;
}

// The result or a pair of them, and the counts of core::Failures or None. For arguments that Python
// must convert first, it is None. With two results, `out` is None or a pair.
template <class Work>
py::object special_call(const py::tuple& values, int results, py::handle out, Work work) {
  const std::size_t given = values.size();
  core::Arrays call{{}, std::vector<core::Operand>(given + results)};
  Arguments arguments(call, values);
  const auto is_none = [](py::handle value) { return value.is_none(); };
  if (!arguments.usable() || std::any_of(values.begin(), values.end(), is_none)) return py::none();
  const bool floats = arguments.promote_to_floats(values);
  std::array<py::object, 2> outs;
  std::array<std::optional<py::array>, 2> arrays;
  for (int r = 0; r < results; ++r) {
    const bool paired = results == 2 && !out.is_none();
    outs[r] = paired ? out[py::int_(r)] : py::reinterpret_borrow<py::object>(out);
    if (paired) check_out(outs[r], call.shape, floats);  // also against None
    arrays[r] = arguments.result(given + r, outs[r], floats);
  }
  const core::Failures failures = without_gil([&] { return work(call); });
  py::object answer = delivered(*arrays[0], outs[0]);
  if (results == 2) answer = py::make_tuple(answer, delivered(*arrays[1], outs[1]));
  if (!failures.any()) return py::make_tuple(answer, py::none());
  return py::make_tuple(answer,
                        py::make_tuple(failures.outside, failures.inaccurate, failures.negative));
}

// The same for Python's own numbers, on which arrays would cost more than the value does. It is
// None for anything else, and where the point fails.
template <class Block>
py::object at_one_point(const py::tuple& values, int results, Block block) {
  double numbers[core::kMaxArguments];
  core::Column columns[core::kMaxArguments];
  for (Py_ssize_t k = 0; k < PyTuple_GET_SIZE(values.ptr()); ++k) {
    if (!read_number(PyTuple_GET_ITEM(values.ptr(), k), numbers[k])) return py::none();
    columns[k] = {&numbers[k], 0};
  }
  double first = 0;
  double second = 0;
  core::Failures failures;
  const core::InterruptScope scope(check_signals);
  block(columns, &first, &second, failures);
  if (failures.any()) return py::none();
  if (results == 1) return py::make_tuple(float64(first), py::none());
  return py::make_tuple(py::make_tuple(float64(first), float64(second)), py::none());
}

// The source is the code of a function, or a table.
py::object special(py::handle source, const py::tuple& values, py::handle out) {
  const auto* const table =
      PyLong_Check(source.ptr()) ? nullptr : &source.cast<const TabulatedSpecial&>();
  if (table && values.size() != 1) throw std::invalid_argument("a table takes x alone");
  const Special function = table ? Special{} : special_of(source.cast<int>(), values.size());
  const int results = table ? 1 : core::result_count(function);
  if (out.is_none()) {
    py::object answer = at_one_point(
        values, results,
        [&](const core::Column* columns, double* first, double* second, core::Failures& failures) {
          if (table) return table->block(columns->data, 1, first, failures);
          core::evaluate_block(function, columns, 1, first, second, failures);
        });
    if (!answer.is_none()) return answer;
  }
  return special_call(values, results, out, [&](const core::Arrays& call) {
    return table ? (*table)(call) : core::evaluate(function, call);
  });
}

}  // namespace

void bind_special(Module& module) {
  float64 = py::object(py::dtype::of<double>().attr("type")).release();
  py::dict codes;
#define NONSTAT_BIND_SPECIAL(name) codes[#name] = static_cast<int>(Special::name);
  NONSTAT_SPECIAL(NONSTAT_BIND_SPECIAL)
#undef NONSTAT_BIND_SPECIAL
  module.attr("special_functions") = codes;
  module.def("special", special);
  Class<TabulatedSpecial>(module, "TabulatedSpecial")
      .def(py::init([](int code, const std::vector<double>& parameters) {
        return new TabulatedSpecial(special_of(code, parameters.size() + 1), parameters);
      }));
}

}  // namespace nonstat::bindings
