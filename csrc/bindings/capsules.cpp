// The C interface as the capsules that Cython, numba and SciPy import. The names and signatures
// are those of nonstat_fast/cython_api.pxd, as Cython spells them.
#include <nonstat/nonstat.h>

#include "bindings/bindings.hpp"
#include "laws/variable.hpp"

namespace nonstat::bindings {
namespace {

template <nonstat_function function>
double at_point(double x, void* handle) noexcept {
  return nonstat_evaluate_scalar(static_cast<const nonstat_distribution*>(handle), function, x);
}

// The pointer belongs to the distribution, which is immutable.
void* variable_of(py::handle distribution) {
  const py::object variable = py::getattr(distribution, "_variable", py::none());
  if (py::isinstance<core::Variable>(variable)) return variable.cast<core::Variable*>();
  if (py::hasattr(distribution, "loc") && py::hasattr(distribution, "logpdf")) {
    throw py::type_error("compiled code needs a marginal with one loc and one scale, not arrays");
  }
  throw py::type_error(std::string("expected the result of Model.marginal or Model.radial, not ") +
                       Py_TYPE(distribution.ptr())->tp_name);
}

void* borrow(PyObject* distribution) noexcept {
  try {
    return variable_of(distribution);
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_TypeError, error.what());
    return nullptr;
  }
}

// A copy of the variable shares its tables, and keeps them alive.
py::capsule user_data(py::handle distribution) {
  auto copy = std::make_unique<core::Variable>(
      *static_cast<const core::Variable*>(variable_of(distribution)));
  py::capsule owner(copy.get(), [](void* held) { delete static_cast<core::Variable*>(held); });
  copy.release();
  return owner;
}

}  // namespace

void bind_capsules(Module& module) {
  py::dict capsules;
  const auto add = [&](const char* name, auto* function, const char* signature) {
    capsules[name] = py::capsule(reinterpret_cast<void*>(function), signature);
  };
  add("log_kv", nonstat_log_kv, "double (double, double)");
  add("log_hyperu", nonstat_log_hyperu, "double (double, double, double)");
  add("log_hyp2f1", nonstat_log_hyp2f1, "double (double, double, double, double)");
  add("signed_log_hyperu", nonstat_signed_log_hyperu, "double (double, double, double, double *)");
  add("signed_log_hyp2f1", nonstat_signed_log_hyp2f1,
      "double (double, double, double, double, double *)");
  add("log_hyp1f1", nonstat_log_hyp1f1, "double (double, double, double, double *)");
  add("grad_log_kv", nonstat_grad_log_kv, "int (double, double, double *, double *)");
  add("stateless_logpdf", nonstat_logpdf,
      "double (double, double, double, double, double, double, double const *, double const *)");
#define NONSTAT_ADD(constant, name, code) add(#name, at_point<constant>, "double (double, void *)");
  NONSTAT_FUNCTIONS(NONSTAT_ADD)
#undef NONSTAT_ADD
  add("borrow", borrow, "void *(PyObject *)");
  module.attr("capsules") = capsules;
  module.def("user_data", user_data);
}

}  // namespace nonstat::bindings
