#include <chrono>
#include <thread>

#include "bindings/bindings.hpp"

namespace nonstat::bindings {
namespace {

// Only the main thread handles signals. No other may ask for the GIL in the middle of a loop, since
// Python could end it there, while workers still use its stack.
thread_local bool is_main = false;
thread_local PyThreadState* own_state = nullptr;

// During its shutdown, Python before 3.14 ends a daemon thread that asks for the GIL by unwinding
// its stack, which from a destructor aborts the process. Such a thread sleeps.
void take_gil(PyThreadState* state) noexcept {
  try {
    PyEval_RestoreThread(state);
  } catch (...) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

void check_signals_without_gil() {
  struct Drop {
    ~Drop() { PyEval_SaveThread(); }
  };
  take_gil(own_state);
  const Drop drop;
  check_signals();
}

}  // namespace

void watch_main_thread() {
  const auto mark = [](void*) {
    is_main = true;
    return 0;
  };
  // Python runs a pending call on the main thread, whichever thread has imported the module.
  if (Py_AddPendingCall(mark, nullptr) != 0) throw py::import_error("Python is busy; import again");
  const py::object at_fork = py::getattr(py::module_::import("os"), "register_at_fork", py::none());
  if (!at_fork.is_none())
    at_fork(py::arg("after_in_child") = py::cpp_function([mark] { mark(nullptr); }));
}

void check_signals() {
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

LongCall::LongCall()
    : state_(PyEval_SaveThread()), scope_(is_main ? check_signals_without_gil : nullptr) {
  own_state = state_;
}

LongCall::~LongCall() { take_gil(state_); }

}  // namespace nonstat::bindings
