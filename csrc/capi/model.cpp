// Models and the laws of one variable, for C. model/parameters.hpp holds the limits and defaults.
#include <optional>

#include "capi/arguments.hpp"
#include "laws/planner.hpp"

using namespace nonstat;
using namespace nonstat::capi;
using core::Function;
using core::Statistic;
using core::Variable;

namespace {

std::optional<double> if_given(const double* value) {
  return value ? std::optional(*value) : std::nullopt;
}

void check_arrays(const double* x, std::size_t n, const double* out) {
  require(entries(n) == 0 || (x && out), "x or out is null; pass two arrays of n values");
  require(x == out || !overlap(x, n, out, n),
          "x and out overlap; pass the same array or two separate ones");
}

double at_level(const nonstat_distribution* marginal, Function function, double level) {
  return guarded_value([&] {
    check_level(level);
    return unwrap_marginal(marginal).evaluate(function, level);
  });
}

double statistic(const nonstat_distribution* distribution, Statistic which, int order = 0) {
  return guarded_value([&] { return unwrap(distribution).statistic(which, order); });
}

}  // namespace

nonstat_status nonstat_model_create(double N, double df_epoch, double df_ensemble, const double* m,
                                    const double* M, const double* spectrum, size_t size,
                                    nonstat_model** model) {
  return create(model, [&] {
    const core::Parameters checked =
        core::checked_parameters(N, df_epoch, df_ensemble, if_given(m), if_given(M));
    return new nonstat_model{make_model(N, {df_epoch, checked.m, !m}, {df_ensemble, checked.M, !M},
                                        eigenvalues_of(spectrum, size))};
  });
}

nonstat_status nonstat_marginal_create(const nonstat_model* model, double loc, double scale,
                                       nonstat_distribution** distribution) {
  return create(distribution,
                [&] { return wrap(Variable::amplitude(unwrap(model)->law(1), loc, scale)); });
}

nonstat_status nonstat_radial_create(const nonstat_model* model, int dim,
                                     nonstat_distribution** distribution) {
  return nonstat_intensity_create(model, dim, 1, distribution);
}

nonstat_status nonstat_intensity_create(const nonstat_model* model, double dim, double scale,
                                        nonstat_distribution** distribution) {
  return create(distribution, [&] {
    return wrap(Variable::radial(unwrap(model)->law(core::checked_dim(dim)), scale));
  });
}

void nonstat_model_destroy(nonstat_model* model) { delete model; }

void nonstat_distribution_destroy(nonstat_distribution* distribution) {
  delete reinterpret_cast<Variable*>(distribution);
}

nonstat_status nonstat_evaluate(const nonstat_distribution* distribution, nonstat_function function,
                                const double* x, size_t n, double* out) {
  return guarded([&] {
    check_arrays(x, n, out);
    evaluate(function_of(function), unwrap(distribution), x, n, out);
  });
}

double nonstat_evaluate_scalar(const nonstat_distribution* distribution, nonstat_function function,
                               double x) {
  return guarded_value([&] { return unwrap(distribution).evaluate(function_of(function), x); });
}

nonstat_status nonstat_evaluate_each(const nonstat_distribution* marginal,
                                     nonstat_function function, const double* x, const double* loc,
                                     const double* scale, size_t n, double* out) {
  return guarded([&] {
    const Variable& law = loc ? unwrap_marginal(marginal) : unwrap(marginal);
    check_arrays(x, n, out);
    for (const double* each : {loc, scale}) {
      require(each == out || !overlap(each, n, out, n),
              "out overlaps loc or scale; pass the same array or separate ones");
    }
    core::Call call;
    call.shape = {n};
    call.operands[core::slot::x] = core::Operand::of(x, {sizeof *x});
    call.operands[core::slot::loc] = each_or(loc, law.loc());
    call.operands[core::slot::scale] = each_or(scale, law.scale());
    call.operands[core::slot::result] = core::Operand::of(out, {sizeof *out});
    refuse_if_any(evaluate(function_of(function), call, &law));
  });
}

double nonstat_logpdf(double x, double N, double df_epoch, double df_ensemble, double loc,
                      double scale, const double* m, const double* M) {
  return guarded_value([&] {
    return evaluate(
        Function::logpdf, x,
        core::PointParameters{N, df_epoch, df_ensemble, loc, scale, if_given(m), if_given(M)});
  });
}

double nonstat_moment(const nonstat_distribution* distribution, int order) {
  return statistic(distribution, Statistic::moment, order);
}

double nonstat_variance(const nonstat_distribution* distribution) {
  return statistic(distribution, Statistic::variance);
}

double nonstat_standard_deviation(const nonstat_distribution* distribution) {
  return statistic(distribution, Statistic::deviation);
}

double nonstat_value_at_risk(const nonstat_distribution* marginal, double level) {
  return -at_level(marginal, Function::isf, level);
}

double nonstat_expected_shortfall(const nonstat_distribution* marginal, double level) {
  return at_level(marginal, Function::shortfall, level);
}
