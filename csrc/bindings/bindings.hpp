// Bindings make views, drop the GIL and make one call. Python converts containers, the bindings
// check that sizes agree, and model/parameters.hpp checks the values of parameters.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "host/arithmetic.hpp"
#include "runtime/interrupt.hpp"
#include "summary/recording.hpp"
#include "summary/weights.hpp"

namespace nonstat::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style>;

// A module or a class of pybind11's whose functions all leave the caller's arithmetic as it was.
template <class Scope>
struct Guarded : Scope {
  using Scope::Scope;

  template <class... Definition>
  Guarded& def(Definition&&... definition) {
    Scope::def(std::forward<Definition>(definition)..., py::call_guard<core::StandardArithmetic>());
    return *this;
  }
};
using Module = Guarded<py::module_>;
template <class... Types>
using Class = Guarded<py::class_<Types...>>;

// Finds out which thread handles Python's signals, now and after each fork.
void watch_main_thread();
// Raises a pending KeyboardInterrupt. Needs the GIL.
void check_signals();

// Drops the GIL, and lets Ctrl-C through.
class LongCall {
 public:
  LongCall();
  ~LongCall();

 private:
  PyThreadState* state_;
  core::InterruptScope scope_;
};

template <class F>
auto without_gil(F f) {
  const LongCall call;
  return f();
}

// Throws unless they are the edges of blocks within x.
// From the two ends of each, one after the other.
std::vector<core::Interval> as_intervals(const std::vector<double>& ends);
void check_edges(const std::vector<std::size_t>& edges, const py::array& x);
// One for each value, or for each row of a table with so many values.
using MaybeWeights = std::optional<Array<double>>;
core::Weights weights_for(std::size_t values, const MaybeWeights& weights);

void bind_model(Module& module);
void bind_calls(Module& module);
void bind_joint(Module& module);
void bind_special(Module& module);
void bind_summary(Module& module);
void bind_fit(Module& module);
void bind_differentiable(Module& module);
void bind_capsules(Module& module);

}  // namespace nonstat::bindings
