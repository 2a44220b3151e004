// The calls whose arguments broadcast. Each takes a tuple in the order of core::slot, and returns
// its result and the cause of any NaN; or None, for arguments that Python must convert first.
#include "bindings/arguments.hpp"
#include "gradient/gradient.hpp"
#include "laws/planner.hpp"

namespace nonstat::bindings {
namespace {

template <class Work>
py::object call_with(const py::tuple& values, std::vector<double> eigenvalues, py::handle out,
                     Work work) {
  core::Call call;
  Arguments arguments(call, values);
  if (!arguments.usable()) return py::none();
  call.eigenvalues = std::move(eigenvalues);
  const py::array result = arguments.result(out);
  const std::string refusal = without_gil([&] { return work(call); });
  return py::make_tuple(delivered(result, out), refusal);
}

// The source of the shapes is a frozen law, or the eigenvalues that go with the arguments.
struct Shapes {
  const core::Variable* frozen = nullptr;
  std::vector<double> eigenvalues;

  explicit Shapes(py::handle source) {
    if (!PyTuple_Check(source.ptr())) {
      frozen = source.cast<const core::Variable*>();
      return;
    }
    eigenvalues.resize(PyTuple_GET_SIZE(source.ptr()));
    for (std::size_t i = 0; i < eigenvalues.size(); ++i) {  // several times as quick as a cast
      if (!read_number(PyTuple_GET_ITEM(source.ptr(), i), eigenvalues[i]))
        throw py::type_error("the eigenvalues must be real numbers");
    }
  }
};

void require(const core::Call& call, std::size_t first, std::size_t last) {
  for (std::size_t slot = first; slot <= last; ++slot) {
    if (!call.has(slot) && !(slot == core::slot::loc && call.has(core::slot::dim)))
      throw py::type_error(
          "only m, M, dim and the weights may be None; the others must be real numbers");
  }
}

py::object evaluate(int function, py::handle source, const py::tuple& values, py::handle out) {
  Shapes shapes(source);
  return call_with(values, std::move(shapes.eigenvalues), out, [&](core::Call& call) {
    require(call, core::slot::x, shapes.frozen ? core::slot::x : core::slot::scale);
    return core::evaluate(static_cast<core::Function>(function), call, shapes.frozen);
  });
}

py::object statistic(int which, int order, py::handle source, const py::tuple& values,
                     py::handle out) {
  Shapes shapes(source);
  return call_with(values, std::move(shapes.eigenvalues), out, [&](core::Call& call) {
    require(call, shapes.frozen ? core::slot::loc : core::slot::N, core::slot::scale);
    return core::evaluate_statistic(static_cast<core::Statistic>(which), order, call,
                                    shapes.frozen);
  });
}

// x is the array to fill, and is new.
py::object draw(std::uint64_t seed, py::handle source, const py::tuple& values) {
  if (!py::isinstance<Array<double>>(values[0])) return py::none();
  return call_with(values, Shapes(source).eigenvalues, values[0], [&](core::Call& call) {
    require(call, core::slot::N, core::slot::scale);
    return core::draw(seed, call);
  });
}

// The result is the sum, and its derivative in the arguments from N to the scale.
py::object loglik(py::handle source, const py::tuple& values) {
  core::GradientCall call;
  const Arguments arguments(call, values);
  if (!arguments.usable()) return py::none();
  require(call, core::slot::x, core::slot::scale);
  call.eigenvalues = Shapes(source).eigenvalues;
  constexpr std::size_t kResults = core::slot::scale + 1;
  double sums[kResults] = {};
  py::object arrays[kResults];
  for (std::size_t entry = 0; entry < kResults; ++entry) {
    if (entry == core::slot::loc && call.has(core::slot::dim)) continue;
    core::Operand target = core::Operand::of(&sums[entry]);
    if (entry != core::kValue && !call.operands[entry].single)
      std::tie(arrays[entry], target) = arguments.zeros_like(entry);
    call.want(entry, std::move(target));
  }
  const std::string refusal = without_gil([&] { return core::differentiate(call); });
  py::tuple results(kResults);
  for (std::size_t entry = 0; entry < kResults; ++entry)
    results[entry] = arrays[entry] ? arrays[entry] : py::float_(sums[entry]);
  return py::make_tuple(results, refusal);
}

// The jets of lattice/generator_derivatives.hpp on a grid of u, as the search sees them. Only the
// tests call it, since nf.loglik reaches neither dim > 1 nor the second derivatives.
Array<double> generator_jets(double dim, const std::vector<double>& eigenvalues,
                             const std::array<double, 3>& inverse, double first, double step,
                             std::size_t size) {
  core::check_spectrum(core::checked_shape("N", 2 / inverse[0]), eigenvalues);
  for (const int i : {1, 2}) core::checked_shape("df", 2 / inverse[i]);
  core::GeneratorDerivatives generator(core::checked_dim(dim) / 2, eigenvalues);
  core::JetRows rows(size);
  generator.set({{inverse[0], inverse[1], inverse[2]}, {true, true, true}, 2});
  if (size) generator.evaluate({first, step, size}, rows, 0);
  Array<double> jets({size, std::size_t{core::kJetSize}});
  for (std::size_t i = 0; i < size; ++i)
    std::copy_n(rows.get(i).data(), core::kJetSize, jets.mutable_data(i));
  return jets;
}

}  // namespace

void bind_calls(Module& module) {
  module.def("check_out", check_out);
  module.def("evaluate", evaluate);
  module.def("statistic", statistic);
  module.def("draw", draw);
  module.def("loglik", loglik);
  module.def("generator_jets", generator_jets);
}

}  // namespace nonstat::bindings
