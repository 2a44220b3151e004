// Models and distributions for C. The core checks its own limits; what is checked here is what
// the C signatures add: pointers, defaults and codes.
#include "model/model.hpp"

#include <functional>
#include <iterator>
#include <string>

#include "batch/evaluate.hpp"
#include "capi/barrier.hpp"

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
  static constexpr Function kByCode[] = {Function::logpdf,        Function::pdf,
                                         Function::cdf,           Function::sf,
                                         Function::logcdf,        Function::logsf,
                                         Function::ppf,           Function::isf,
                                         Function::log_generator, Function::log_generator_exact};
  require(static_cast<std::size_t>(code) < std::size(kByCode),
          "unknown function; pass NONSTAT_LOGPDF or another of the codes in nonstat.h");
  return kByCode[code];
}

core::Tail tail(const std::string& df_name, double df, const std::string& name, const double* m) {
  core::check_shape(df_name.c_str(), df);
  if (m && df == core::kInf && *m != core::kInf) {
    throw std::invalid_argument(name + " has no meaning at infinite " + df_name + "; leave it out");
  }
  if (!m && df <= 2) {
    throw std::invalid_argument(df_name + " must exceed 2 unless " + name + " is given");
  }
  return {df, m ? *m : df - 2};
}

}  // namespace

nonstat_status nonstat_model_create(double N, double df_epoch, double df_ensemble, const double* m,
                                    const double* M, const double* spectrum, size_t size,
                                    nonstat_model** model) {
  return create(model, [&] {
    require(spectrum || size == 0, "the spectrum is null; pass a size of 0 for D = 1");
    // One too many is enough for the core to refuse, and a wild size is not read to its end.
    std::vector<double> eigenvalues(spectrum, spectrum + std::min(size, core::kMaxEigenvalues + 1));
    const auto fluctuation = std::make_shared<const core::Fluctuation>(N, std::move(eigenvalues));
    return new core::Model({fluctuation, tail("df_epoch", df_epoch, "m", m),
                            tail("df_ensemble", df_ensemble, "M", M)});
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
    require(dim >= 1 && dim <= core::kMaxDim, "dim must lie between 1 and 1,000,000");
    return new Variable(Variable::radial(unwrap(model).law(dim)));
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
