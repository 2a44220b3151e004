// Bindings make views, drop the GIL and make one call. Checks and messages live in Python.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "support/interrupt.hpp"

namespace nonstat::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style>;

// Raises a pending KeyboardInterrupt.
inline void check_signals() {
  const py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

// Drops the GIL, and lets Ctrl-C through.
struct LongCall {
  py::gil_scoped_release release;
  core::InterruptScope scope{check_signals};
};

void bind_model(py::module_& module);
void bind_special(py::module_& module);
void bind_moments(py::module_& module);
void bind_capsules(py::module_& module);

}  // namespace nonstat::bindings
