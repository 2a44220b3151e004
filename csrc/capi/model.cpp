// Models and distributions for C. model/parameters.hpp holds the limits and defaults; what is
// checked here is what the C signatures add: pointers and codes.
#include "laws/model.hpp"

#include <functional>
#include <optional>

#include "capi/barrier.hpp"
#include "laws/variable.hpp"
#include "model/parameters.hpp"

namespace core = nonstat::core;
using core::Function;
using core::Variable;
using nonstat::capi::guarded;
using nonstat::capi::guarded_value;
using nonstat::capi::require;

// The handle types are never defined: they are pointers to core::Model and core::Variable.
namespace {

const core::Model& unwrap(const nonstat_model* model) {
  require(model, "the model is null; make one with nonstat_model_create");
  return *reinterpret_cast<const core::Model*>(model);
}

const Variable& unwrap(const nonstat_distribution* distribution) {
  require(distribution, "the distribution is null; make a marginal or a radial one first");
  return *reinterpret_cast<const Variable*>(distribution);
}

template <class Handle, class Make>
nonstat_status create(Handle** handle, Make make) {
  return guarded([&] {
    require(handle, "the last argument is null; pass the address of a handle");
    *handle = nullptr;
    *handle = reinterpret_cast<Handle*>(make());
  });
}

Function function_of(nonstat_function code) {
  require(code >= 0 && code < NONSTAT_FUNCTION_COUNT,
          "unknown function; pass NONSTAT_LOGPDF or another of the codes in nonstat.h");
  return static_cast<Function>(code);
}

std::optional<double> if_given(const double* value) {
  return value ? std::optional(*value) : std::nullopt;
}

}  // namespace

nonstat_status nonstat_model_create(double N, double df_epoch, double df_ensemble, const double* m,
                                    const double* M, const double* spectrum, size_t size,
                                    nonstat_model** model) {
  return create(model, [&] {
    const core::Parameters checked =
        core::checked_parameters(N, df_epoch, df_ensemble, if_given(m), if_given(M));
    require(spectrum || size == 0, "the spectrum is null; pass a size of 0 for D = 1");
    // One too many is enough for the core to refuse, and a wild size is not read to its end.
    std::vector<double> eigenvalues(spectrum, spectrum + std::min(size, core::kMaxEigenvalues + 1));
    const auto fluctuation = std::make_shared<const core::Fluctuation>(N, std::move(eigenvalues));
    return new core::Model({fluctuation, {df_epoch, checked.m}, {df_ensemble, checked.M}});
  });
}

nonstat_status nonstat_marginal_create(const nonstat_model* model, double loc, double scale,
                                       nonstat_distribution** distribution) {
  return create(distribution, [&] {
    return new Variable(Variable::amplitude(unwrap(model).law(1), loc, scale));
  });
}

nonstat_status nonstat_radial_create(const nonstat_model* model, int dim,
                                     nonstat_distribution** distribution) {
  return create(distribution, [&] {
    return new Variable(Variable::radial(unwrap(model).law(core::checked_dim(dim, 1))));
  });
}

void nonstat_model_destroy(nonstat_model* model) { delete reinterpret_cast<core::Model*>(model); }

void nonstat_distribution_destroy(nonstat_distribution* distribution) {
  delete reinterpret_cast<Variable*>(distribution);
}

nonstat_status nonstat_evaluate(const nonstat_distribution* distribution, nonstat_function function,
                                const double* x, size_t n, double* out) {
  return guarded([&] {
    require(n == 0 || (x && out), "x or out is null; pass two arrays of n values");
    const std::less<const double*> before;
    require(x == out || !before(x, out + n) || !before(out, x + n),
            "x and out overlap; pass the same array or two separate ones");
    unwrap(distribution).evaluate(function_of(function), x, n, out);
  });
}

double nonstat_evaluate_scalar(const nonstat_distribution* distribution, nonstat_function function,
                               double x) {
  return guarded_value([&] { return unwrap(distribution).evaluate(function_of(function), x); });
}
