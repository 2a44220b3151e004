#include "gradient/loglik.hpp"

#include "bindings/bindings.hpp"
#include "runtime/parallel.hpp"

namespace nonstat::bindings {
namespace {

using Number = std::optional<double>;
using Numbers = std::optional<Array<double>>;

core::Parameters checked_model(double N, double df_epoch, double df_ensemble, Number m, Number M,
                               const std::vector<double>& eigenvalues) {
  const core::Parameters parameters = core::checked_parameters(N, df_epoch, df_ensemble, m, M);
  core::check_spectrum(N, eigenvalues);
  return parameters;
}

// For parameters that are single numbers. Returns the value and the five derivatives.
py::tuple loglik(const Array<double>& x, double N, double df_epoch, double df_ensemble, double loc,
                 double scale, Number m, Number M, const std::vector<double>& eigenvalues) {
  const core::Parameters parameters = checked_model(N, df_epoch, df_ensemble, m, M, eigenvalues);
  core::checked_finite("loc", loc);
  core::checked_positive("scale", scale);
  const core::Observations observations{
      x.data(), static_cast<std::size_t>(x.size()), {&loc, false}, {&scale, false}, nullptr};
  const core::LogLikelihood sum = without_gil([&] {
    return core::LogLikelihoodKernel(eigenvalues)(parameters, {!m, !M}, observations, {});
  });
  return py::make_tuple(sum.value, sum.N, sum.df_epoch, sum.df_ensemble, sum.loc, sum.scale);
}

// An argument with a row for each group or one for all, and a column for each value or one for all.
class Grouped {
 public:
  Grouped(const Array<double>& array, std::size_t groups, std::size_t size) : data_(array.data()) {
    const auto length = [&](int axis) { return static_cast<std::size_t>(array.shape(axis)); };
    if (array.ndim() != 2 || (length(0) != 1 && length(0) != groups) ||
        (length(1) != 1 && length(1) != size)) {
      throw std::invalid_argument("an argument does not fit the groups");
    }
    stride_ = length(0) == 1 ? 0 : length(1);
    each_ = length(1) != 1;
  }
  const double* row(std::size_t group) const { return data_ + group * stride_; }
  core::Varying varying(std::size_t group) const { return {row(group), each_}; }
  bool each() const { return each_; }

 private:
  const double* data_;
  std::size_t stride_;
  bool each_;
};

// For groups of values that share their shapes. Returns [group, value and five derivatives]; each
// term's derivative in a loc and a scale that vary within groups; and the first refusal of a
// group's shapes, which gives that group NaN.
py::tuple loglik_groups(std::size_t groups, const Array<double>& x, const Array<double>& N,
                        const Array<double>& df_epoch, const Array<double>& df_ensemble,
                        const Array<double>& loc, const Array<double>& scale, const Numbers& m,
                        const Numbers& M, const Numbers& weights,
                        const std::vector<double>& eigenvalues) {
  const auto size = static_cast<std::size_t>(x.shape(1));
  const auto optional = [&](const Numbers& array, std::size_t length) {
    return array ? std::optional(Grouped(*array, groups, length)) : std::nullopt;
  };
  const Grouped xs(x, groups, size), locs(loc, groups, size), scales(scale, groups, size);
  const Grouped Ns(N, groups, 1), epochs(df_epoch, groups, 1), ensembles(df_ensemble, groups, 1);
  const auto ms = optional(m, 1), Ms = optional(M, 1), ws = optional(weights, size);
  if (weights && weights->shape(1) != x.shape(1))
    throw std::invalid_argument("each value needs a weight");
  constexpr std::size_t kResults = 6;
  Array<double> sums({groups, kResults}), in_loc({groups, locs.each() * size}),
      in_scale({groups, scales.each() * size});
  double *const out = sums.mutable_data(), *const of_loc = in_loc.mutable_data(),
                *const of_scale = in_scale.mutable_data();
  core::FirstRefusal refusal;

  const auto one_group = [&](core::LogLikelihoodKernel& kernel, std::size_t g) {
    const core::TermDerivatives terms{locs.each() ? of_loc + g * size : nullptr,
                                      scales.each() ? of_scale + g * size : nullptr};
    try {
      const core::Parameters parameters = checked_model(
          *Ns.row(g), *epochs.row(g), *ensembles.row(g), ms ? Number(*ms->row(g)) : std::nullopt,
          Ms ? Number(*Ms->row(g)) : std::nullopt, eigenvalues);
      const core::LogLikelihood sum = kernel(
          parameters, {!ms, !Ms},
          {xs.row(g), size, locs.varying(g), scales.varying(g), ws ? ws->row(g) : nullptr}, terms);
      const double row[kResults] = {sum.value,       sum.N,   sum.df_epoch,
                                    sum.df_ensemble, sum.loc, sum.scale};
      std::copy_n(row, kResults, out + g * kResults);
    } catch (const std::invalid_argument& error) {
      std::fill_n(out + g * kResults, kResults, core::kNaN);
      for (double* const row : {terms.loc, terms.scale})
        std::fill_n(row, row ? size : 0, core::kNaN);
      refusal.note(g, error.what());
    }
  };
  // About a tenth of a millisecond of work, which repays a thread.
  const std::size_t grain = size < 8 ? 32 : size < 8192 ? 8 : 1;
  without_gil([&] {
    core::parallel_for(groups, grain, [&](std::size_t begin, std::size_t end) {
      core::LogLikelihoodKernel kernel(eigenvalues);
      for (std::size_t g = begin; g < end; ++g) one_group(kernel, g);
    });
  });
  return py::make_tuple(sums, in_loc, in_scale, refusal.cause());
}

// The jets of model/generator_derivatives.hpp on a grid of u, as the search sees them. Only the
// tests call it, since nf.loglik reaches neither dim > 1 nor the second derivatives.
Array<double> generator_jets(double dim, const std::vector<double>& eigenvalues,
                             const std::array<double, 3>& inverse, double first, double step,
                             std::size_t size) {
  checked_model(2 / inverse[0], core::kInf, core::kInf, {}, {}, eigenvalues);
  for (const int i : {1, 2}) core::checked_shape("df", 2 / inverse[i]);
  core::GeneratorDerivatives generator(core::checked_dim(dim, 1) / 2, eigenvalues);
  core::JetRows rows(size);
  generator.set({{inverse[0], inverse[1], inverse[2]}, {true, true, true}, true});
  if (size) generator.evaluate({first, step, size}, rows, 0);
  Array<double> jets({size, std::size_t{core::kJetSize}});
  for (std::size_t i = 0; i < size; ++i)
    std::copy_n(rows.get(i).data(), core::kJetSize, jets.mutable_data(i));
  return jets;
}

}  // namespace

void bind_loglik(py::module_& module) {
  module.def("loglik", loglik);
  module.def("loglik_groups", loglik_groups);
  module.def("generator_jets", generator_jets);
}

}  // namespace nonstat::bindings
