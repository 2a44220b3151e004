// Laws whose parameters are arrays. Each argument has one entry, or one for each of `out`.
#include "bindings/bindings.hpp"
#include "laws/direct_density.hpp"
#include "laws/variable.hpp"

namespace nonstat::bindings {
namespace {

core::Varying varying(const Array<double>& array, const Array<double>& out) {
  if (array.size() != 1 && array.size() != out.size())
    throw std::invalid_argument("the arguments differ in size");
  return {array.data(), array.size() != 1};
}

std::string evaluate_placed(const core::Variable& standard, int function, const Array<double>& x,
                            const Array<double>& loc, const Array<double>& scale,
                            Array<double> out) {
  const core::Varying points = varying(x, out), locs = varying(loc, out),
                      scales = varying(scale, out);
  double* const values = out.mutable_data();
  const auto size = static_cast<std::size_t>(out.size());
  const LongCall call;
  return standard.evaluate(static_cast<core::Function>(function), points, locs, scales, size,
                           values);
}

std::string placed_statistic(const core::Variable& amplitude, int statistic, int order,
                             const Array<double>& loc, const Array<double>& scale,
                             Array<double> out) {
  const core::Varying locs = varying(loc, out), scales = varying(scale, out);
  double* const values = out.mutable_data();
  return without_gil([&, n = out.size()] {
    return amplitude.statistic(static_cast<core::Statistic>(statistic), order, locs, scales, n,
                               values);
  });
}

std::string direct_logpdf(const Array<double>& x, const Array<double>& N,
                          const Array<double>& df_epoch, const Array<double>& df_ensemble,
                          const Array<double>& loc, const Array<double>& scale,
                          const std::optional<Array<double>>& m,
                          const std::optional<Array<double>>& M, Array<double> out) {
  const auto optional = [&](const auto& array) {
    return array ? std::optional(varying(*array, out)) : std::nullopt;
  };
  const core::PointParameters parameters{
      varying(N, out),   varying(df_epoch, out), varying(df_ensemble, out),
      varying(loc, out), varying(scale, out),    optional(m),
      optional(M)};
  const core::Varying points = varying(x, out);
  double* const values = out.mutable_data();
  const auto size = static_cast<std::size_t>(out.size());
  const LongCall call;
  return core::direct_log_density(points, parameters, size, values);
}

}  // namespace

void bind_arrays(py::module_& module) {
  module.def("evaluate_placed", evaluate_placed);
  module.def("placed_statistic", placed_statistic);
  module.def("direct_logpdf", direct_logpdf);
}

}  // namespace nonstat::bindings
