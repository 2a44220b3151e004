#include "bindings/bindings.hpp"
#include "runtime/cpu_quota.hpp"
#include "runtime/errors.hpp"
#include "runtime/thread_count.hpp"
#include "simd/dispatch.hpp"

PYBIND11_MODULE(_core, plain, pybind11::mod_gil_not_used()) {
  using namespace nonstat;
  bindings::Module module(plain);
  bindings::watch_main_thread();
  module.attr("simd") = core::instruction_set_name();
  module.attr("openmp") = core::kHasOpenMP;
  module.attr("version") = NONSTAT_VERSION;
  module.def("thread_count", core::thread_count);
  module.def("threads_within", core::threads_within);
  module.def("cpu_quota", core::cpu_quota);
  pybind11::register_exception<core::AccuracyError>(module, "AccuracyError", PyExc_ArithmeticError);
  bindings::bind_model(module);
  bindings::bind_calls(module);
  bindings::bind_joint(module);
  bindings::bind_special(module);
  bindings::bind_summary(module);
  bindings::bind_fit(module);
  bindings::bind_differentiable(module);
  bindings::bind_capsules(module);
}
