#include <chrono>
#include <thread>

#include "bindings/bindings.hpp"

namespace nonstat::bindings {
namespace {

thread_local const LongCall* current_call = nullptr;

// During its shutdown, Python before 3.14 ends a daemon thread that asks for the GIL by unwinding
// its stack, which from a destructor or an OpenMP loop aborts the process. Such a thread sleeps.
void take_gil(PyThreadState* state) noexcept {
  try {
    PyEval_RestoreThread(state);
  } catch (...) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

}  // namespace

void check_signals() {
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

LongCall::LongCall() : outer_(current_call), state_(PyEval_SaveThread()) { current_call = this; }

LongCall::~LongCall() {
  current_call = outer_;
  take_gil(state_);
}

void LongCall::check() {
  struct Drop {
    ~Drop() { PyEval_SaveThread(); }
  };
  take_gil(current_call->state_);
  const Drop drop;
  check_signals();
}

}  // namespace nonstat::bindings
