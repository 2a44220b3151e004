// The log-likelihood, for C.
#include "capi/arguments.hpp"
#include "gradient/gradient.hpp"

using namespace nonstat;
using namespace nonstat::capi;

nonstat_status nonstat_loglik(const nonstat_distribution* marginal, const double* x, size_t n,
                              nonstat_likelihood* result) {
  return nonstat_loglik_each(marginal, x, nullptr, nullptr, nullptr, n, result, nullptr, nullptr);
}

nonstat_status nonstat_loglik_each(const nonstat_distribution* marginal, const double* x,
                                   const double* loc, const double* scale, const double* weights,
                                   size_t n, nonstat_likelihood* result, double* d_loc,
                                   double* d_scale) {
  return guarded([&] {
    const core::Variable& law = loc ? unwrap_marginal(marginal) : unwrap(marginal);
    const std::size_t size = checked_size(result);
    require(entries(n) == 0 || x, "x is null; pass an array of n values");
    require(n == 0 || ((loc || !d_loc) && (scale || !d_scale)),
            "d_loc needs an array loc, and d_scale an array scale; the result holds their sums");
    for (const double* input : {x, loc, scale, weights}) {
      require(!overlap(input, n, d_loc, n) && !overlap(input, n, d_scale, n) &&
                  !overlap(d_loc, n, d_scale, n),
              "d_loc or d_scale overlaps another array; pass separate ones");
    }
    for (std::size_t i = 0; loc && i < n; ++i) core::checked_finite("loc", loc[i]);
    for (std::size_t i = 0; scale && i < n; ++i) core::checked_positive("scale", scale[i]);
    for (std::size_t i = 0; weights && i < n; ++i) core::checked_finite("a weight", weights[i]);

    const core::Mixture& mixture = law.mixture();
    const core::Parameters p = mixture.parameters();
    const std::optional<double> dim = law.dim();
    using core::Operand;
    core::GradientCall call;
    call.shape = {n};
    call.eigenvalues = mixture.fluctuation->eigenvalues();
    call.operands = {Operand::of(x, {sizeof *x}),
                     Operand::of(&p.N),
                     Operand::of(&p.df_epoch),
                     Operand::of(&p.df_ensemble),
                     each_or(loc, law.loc()),
                     each_or(scale, law.scale()),
                     Operand::of(mixture.epoch.tied ? nullptr : &p.m),
                     Operand::of(mixture.ensemble.tied ? nullptr : &p.M),
                     Operand::of(weights, {sizeof *weights}),
                     Operand::of(dim ? &*dim : nullptr)};
    std::array<double, core::slot::scale + 1> sum{};
    for (std::size_t entry = 0; entry < sum.size(); ++entry) {
      if (entry != core::slot::loc || !dim) call.want(entry, Operand::of(&sum[entry]));
    }
    if (d_loc) call.want(core::slot::loc, Operand::of(d_loc, {sizeof *d_loc}));
    if (d_scale) call.want(core::slot::scale, Operand::of(d_scale, {sizeof *d_scale}));
    refuse_if_any(differentiate(call));
    write_struct(nonstat_likelihood{0, sum[0], sum[1], sum[2], sum[3], sum[4], sum[5]}, size,
                 result);
  });
}
