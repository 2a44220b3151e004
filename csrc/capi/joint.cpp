// The joint law and all sampling, for C.
#include "capi/arguments.hpp"
#include "joint/joint_density.hpp"
#include "laws/planner.hpp"

using namespace nonstat;
using namespace nonstat::capi;
using core::RowFunction;
using core::Variable;

struct nonstat_joint {
  core::JointDensity density;
  Variable normal;  // turns the caller's uniform numbers into directions
};

namespace {

const nonstat_joint& unwrap(const nonstat_joint* joint) {
  require(joint, "the joint law is null; make one with nonstat_joint_create");
  return *joint;
}

// Ignoring those entries would let a transposed factor, or C itself, pass for another law.
void refuse_upper_entries(const double* root, std::size_t K) {
  for (std::size_t i = 0; i < K; ++i) {
    require(std::all_of(root + i * K + i + 1, root + (i + 1) * K, [](double x) { return x == 0; }),
            "the Cholesky factor has entries above its diagonal; pass L, not C or the transpose "
            "of L, with zeros there");
  }
}

// The share of a series' variance that the earlier ones leave is its diagonal entry's in its row.
// Within a few times K * eps, the rounding of a factorisation, that cannot be told from zero.
void refuse_singular(const double* root, std::size_t K) {
  for (std::size_t i = 1; i < K; ++i) {
    double explained = 0;
    for (std::size_t j = 0; j < i; ++j) explained += std::pow(root[i * K + j] / root[i * K + i], 2);
    require(explained * (8 * K * core::kEps) < 1,
            "C is singular but for rounding; drop duplicate series, estimate it from more rows "
            "than series, or shrink it toward its diagonal");
  }
}

RowFunction row_function_of(nonstat_joint_function code) {
  require(code >= NONSTAT_JOINT_LOGPDF && code <= NONSTAT_JOINT_GRAD_LOGPDF,
          "unknown function; pass NONSTAT_JOINT_LOGPDF or another of its codes in nonstat.h");
  constexpr RowFunction kFunctions[] = {RowFunction::logpdf, RowFunction::pdf,
                                        RowFunction::mahalanobis, RowFunction::gradient};
  return kFunctions[code];
}

}  // namespace

nonstat_status nonstat_joint_create(const nonstat_model* model, size_t K, const double* cholesky,
                                    const double* mean, nonstat_joint** joint) {
  return create(joint, [&] {
    require(K >= 1 && K <= core::kMaxDim, "K must lie between 1 and 1,000,000");
    require(cholesky, "the Cholesky factor is null; pass a K x K matrix");
    refuse_upper_entries(cholesky, K);
    const std::vector<double> zeros(mean ? 0 : K);
    const core::AlgebraicFactor none{core::kInf, core::kInf};
    std::unique_ptr<nonstat_joint> made(new nonstat_joint{
        {capi::unwrap(model), K, cholesky, mean ? mean : zeros.data()},
        Variable::amplitude(make_model(core::kInf, none, none, {})->law(1), 0, 1)});
    refuse_singular(cholesky, K);
    return made.release();
  });
}

void nonstat_joint_destroy(nonstat_joint* joint) { delete joint; }

nonstat_status nonstat_joint_evaluate(const nonstat_joint* joint, nonstat_joint_function function,
                                      const double* rows, size_t n, double* out) {
  return guarded([&] {
    const core::JointDensity& law = unwrap(joint).density;
    const RowFunction wanted = row_function_of(function);
    const std::size_t size = entries(n, law.size());
    if (n == 0) return;
    require(rows && out, "rows or out is null; pass two arrays");
    require(!overlap(rows, size, out, wanted == RowFunction::gradient ? size : n),
            "rows and out overlap; pass two separate arrays");
    law.evaluate<double>(wanted, {rows, n, static_cast<std::ptrdiff_t>(law.size()), 1}, out);
  });
}

nonstat_status nonstat_sample(const nonstat_distribution* distribution, nonstat_uniform uniform,
                              void* state, size_t n, double* out) {
  return guarded([&] {
    const Variable& law = capi::unwrap(distribution);
    require(entries(n) == 0 || out, "out is null; pass an array of n values");
    draw_uniforms(uniform, state, n, out);
    evaluate(core::Function::ppf, law, out, n, out);
  });
}

nonstat_status nonstat_joint_sample(const nonstat_joint* joint, nonstat_uniform uniform,
                                    void* state, size_t n, double* rows) {
  return guarded([&] {
    const auto& [law, normal] = unwrap(joint);
    const std::size_t K = law.size();
    require(entries(n, K) == 0 || rows, "rows is null; pass an array of n times K values");
    constexpr std::size_t kEntries = 1 << 17;  // at a time: enough for threads, and 1 MB
    const std::size_t batch = std::min(n, 1 + kEntries / K);
    std::vector<double> p(batch), g(batch * K);
    for (std::size_t first = 0; first < n; first += batch) {
      const std::size_t count = std::min(batch, n - first);
      // Row by row, so that the draws do not depend on how the caller divides them among calls.
      for (std::size_t i = 0; i < count; ++i) {
        draw_uniforms(uniform, state, 1, &p[i]);
        draw_uniforms(uniform, state, K, &g[i * K]);
      }
      evaluate(core::Function::ppf, normal, g.data(), count * K, g.data());
      law.correlate(g.data(), count, rows + first * K);
      law.to_draws(p.data(), g.data(), count, rows + first * K);
    }
  });
}
