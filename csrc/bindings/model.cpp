#include "laws/model.hpp"

#include "bindings/bindings.hpp"
#include "laws/variable.hpp"
#include "model/parameters.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::bindings {
namespace {

using core::Function;
using core::Statistic;
using core::Variable;

void bind_functions(Module& module) {
  py::dict codes;
#define NONSTAT_BIND(constant, name, code) codes[#name] = code;
  NONSTAT_ALL_FUNCTIONS(NONSTAT_BIND)
#undef NONSTAT_BIND
  module.attr("functions") = py::module_::import("types").attr("SimpleNamespace")(**codes);
  const auto code = [](Statistic which) { return static_cast<int>(which); };
  module.attr("statistics") = py::module_::import("types").attr("SimpleNamespace")(
      py::arg("moment") = code(Statistic::moment), py::arg("variance") = code(Statistic::variance),
      py::arg("deviation") = code(Statistic::deviation),
      py::arg("tail_constant") = code(Statistic::tail_constant));
}

void bind_parameters(Module& module) {
  module.attr("MIN_SHAPE") = core::kMinShape;
  module.attr("MAX_SHAPE") = core::kMaxShape;
  module.attr("MAX_ORDER") = core::kMaxOrder;
  module.attr("MAX_DIM") = static_cast<int>(core::kMaxDim);
  module.def("checked_shape", [](const std::string& name, double value) {
    return core::checked_shape(name.c_str(), value);
  });
  module.def("checked_dim", [](double dim) { return core::checked_dim(dim); });
  module.def("conventional_numerators", [](double df_epoch, double df_ensemble) {
    const core::Parameters checked =
        core::conventional_parameters(core::kInf, df_epoch, df_ensemble);
    return py::make_tuple(checked.m, checked.M);
  });
  module.def("checked_parameters", [](double N, double df_epoch, double df_ensemble,
                                      std::optional<double> m, std::optional<double> M) {
    const core::Parameters checked = core::checked_parameters(N, df_epoch, df_ensemble, m, M);
    return py::make_tuple(checked.N, checked.df_epoch, checked.df_ensemble, checked.m, checked.M);
  });
}

}  // namespace

void bind_model(Module& module) {
  bind_functions(module);
  bind_parameters(module);
  module.def("log_gamma_moment", core::log_gamma_moment);

  Class<Variable>(module, "Variable")
      .def("scalar",
           [](const Variable& variable, int function, double x) {
             const core::InterruptScope scope(check_signals);
             return variable.evaluate(static_cast<Function>(function), x);
           })
      .def("statistic", [](const Variable& variable, int which, int order) {
        return without_gil(
            [&] { return variable.statistic(static_cast<Statistic>(which), order); });
      });

  Class<core::Model, std::shared_ptr<core::Model>>(module, "Model")
      .def(py::init([](double N, double df_epoch, double df_ensemble, double m, double M,
                       std::vector<double> eigenvalues) {
        return std::make_shared<core::Model>(
            core::Mixture({N, df_epoch, df_ensemble, m, M}, std::move(eigenvalues)));
      }))
      .def("mean_variance",  // as a number and a power of two, which is 0 if it can be
           [](const core::Model& model) {
             const core::Unbounded mean = core::mean_variance(model.mixture());
             int power = 0;
             const double value =
                 std::isnormal(mean.narrowed()) ? mean.narrowed() : mean.split(&power);
             return py::make_tuple(value, power);
           })
      .def(
          "radial",
          [](const core::Model& model, double dim, double scale) {
            return Variable::radial(model.law(dim), scale);
          },
          py::arg(), py::arg("scale") = 1.0)
      .def("amplitude", [](const core::Model& model, double loc, double scale) {
        return Variable::amplitude(model.law(1), loc, scale);
      });
}

}  // namespace nonstat::bindings
