// Bindings make views, drop the GIL and make one call. Python converts containers, the bindings
// check that sizes agree, and model/parameters.hpp checks the values of parameters.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "runtime/interrupt.hpp"
#include "summary/weights.hpp"

namespace nonstat::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style>;

// Raises a pending KeyboardInterrupt. Needs the GIL.
void check_signals();

// Drops the GIL, and lets Ctrl-C through.
class LongCall {
 public:
  LongCall();
  ~LongCall();

 private:
  static void check();

  const LongCall* outer_;  // a signal handler may make a call of its own
  PyThreadState* state_;
  core::InterruptScope scope_{check};
};

template <class F>
auto without_gil(F f) {
  const LongCall call;
  return f();
}

// Throws unless they are the edges of blocks within x.
void check_edges(const std::vector<std::size_t>& edges, const py::array& x);
// One for each value, or for each row of a table with so many values.
using MaybeWeights = std::optional<Array<double>>;
core::Weights weights_for(std::size_t values, const MaybeWeights& weights);

void bind_model(py::module_& module);
void bind_calls(py::module_& module);
void bind_joint(py::module_& module);
void bind_special(py::module_& module);
void bind_summary(py::module_& module);
void bind_fit(py::module_& module);
void bind_differentiable(py::module_& module);
void bind_capsules(py::module_& module);

}  // namespace nonstat::bindings
