#include "fit/fit.hpp"

#include "bindings/bindings.hpp"
#include "fit/centre_score.hpp"
#include "fit/many.hpp"
#include "fit/mixed_rows.hpp"
#include "fit/newton.hpp"
#include "fit/row_weights.hpp"
#include "fit/score.hpp"
#include "runtime/parallel.hpp"
#include "summary/cell_source.hpp"
#include "uncertainty/uncertainty.hpp"

namespace nonstat::bindings {
namespace {

using core::Blocks;
using core::FitOptions;
using core::Point;

// Values that only Python can pass over, such as a Dask array.
class PythonSource : public core::Source {
 public:
  explicit PythonSource(py::handle passes)
      : passes_(passes), size_(passes.attr("size").cast<double>()) {}

  double size() const override { return size_; }
  core::Survey survey(const core::Window& window) const override {
    const py::gil_scoped_acquire gil;
    return passes_.attr("survey")(window.low, window.high, window.stride).cast<core::Survey>();
  }
  Blocks summarise(double loc, core::Digest digest) const override {
    const py::gil_scoped_acquire gil;
    return passes_.attr("summarise")(loc, static_cast<int>(digest)).cast<Blocks>();
  }

 private:
  py::handle passes_;
  double size_;
};

// As _fitting/problem.py's Estimate.
py::tuple as_tuple(const core::Estimate& e) {
  const auto [N, df_epoch, df_ensemble, scale] = e.parameters;
  return py::make_tuple(N, df_epoch, df_ensemble, scale, e.loglik, e.converged,
                        e.limited.to_ulong(), e.count, e.censored, e.resolution, e.effective);
}

// As _fitting/damage.py's Damage.
constexpr std::size_t kDamage = 10;
std::array<double, kDamage> as_numbers(const core::Damage& damage) {
  const auto& [low, high] = damage.ends;
  return {low.value,    low.piled,           low.missing, high.value,        high.piled,
          high.missing, 1.0 * damage.coarse, damage.step, damage.only_cells, damage.seen};
}

py::tuple as_tuple(core::Fit fit) {
  return py::make_tuple(as_tuple(fit.estimate), fit.loc, static_cast<int>(fit.centre),
                        std::move(fit.blocks), as_numbers(fit.damage));
}

template <class T>
core::TableView<T> view_of(const py::array_t<T, 0>& table) {
  constexpr auto kSize = static_cast<py::ssize_t>(sizeof(T));
  if (table.ndim() != 2 || table.strides(0) % kSize || table.strides(1) % kSize) {
    throw std::invalid_argument("the table must have two axes, and be aligned");
  }
  return {table.data(), static_cast<std::size_t>(table.shape(0)),
          static_cast<std::size_t>(table.shape(1)), table.strides(0) / kSize,
          table.strides(1) / kSize};
}

// Returns a row of Estimate's fields, loc, the centre's kind, `levels`, `one_sided` and the damage
// for each column; the columns' fingerprints; and the causes of the failures, by column.
template <class T>
py::tuple fit_columns(const py::array_t<T, 0>& table, const FitOptions& options,
                      const Array<double>& loc, const Array<double>& scale, bool fit_loc,
                      const std::optional<py::array_t<double, 0>>& given) {
  const core::TableView<T> view = view_of(table);
  const auto weights = given ? view_of(*given) : core::TableView<double>{};
  if (given && (weights.rows != view.rows || weights.columns != view.columns))
    throw std::invalid_argument("the weights must have the table's shape");
  if (loc.size() != table.shape(1) || scale.size() != table.shape(1)) {
    throw std::invalid_argument("loc and scale must have an entry for each column");
  }
  const std::vector<core::ColumnFit> fits = without_gil([&] {
    return core::fit_columns(view, options, {loc.data(), scale.data(), fit_loc, weights});
  });
  constexpr std::size_t kFields = 15;
  Array<double> rows({fits.size(), kFields + kDamage});
  Array<std::uint64_t> fingerprints(fits.size());
  py::dict failures;
  for (std::size_t i = 0; i < fits.size(); ++i) {
    const core::Estimate& e = fits[i].estimate;
    const double row[kFields] = {e.parameters[0],
                                 e.parameters[1],
                                 e.parameters[2],
                                 e.parameters[3],
                                 e.loglik,
                                 1.0 * e.converged,
                                 1.0 * e.limited.to_ulong(),
                                 e.count,
                                 e.censored,
                                 e.resolution,
                                 e.effective,
                                 fits[i].loc,
                                 1.0 * static_cast<int>(fits[i].centre),
                                 1.0 * fits[i].levels,
                                 1.0 * fits[i].one_sided};
    std::copy_n(row, kFields, rows.mutable_data(i));
    std::copy_n(as_numbers(fits[i].damage).begin(), kDamage, rows.mutable_data(i) + kFields);
    fingerprints.mutable_at(i) = fits[i].fingerprint;
    if (!fits[i].failure.empty()) failures[py::int_(i)] = fits[i].failure;
  }
  return py::make_tuple(rows, fingerprints, failures);
}

py::tuple row_weights(const FitOptions& options, const Point& parameters,
                      const Array<double>& radii, const MaybeWeights& weights, double near,
                      double floor) {
  const auto n = static_cast<std::size_t>(radii.size());
  if (weights && weights->size() != radii.size())
    throw std::invalid_argument("each row needs a weight");
  Array<double> pulls(n), roots(n);
  double *const first = pulls.mutable_data(), *const second = roots.mutable_data();
  const core::StepFactors factors = without_gil([&] {
    return core::row_weights(options, parameters, radii.data(), weights ? weights->data() : nullptr,
                             n, near, floor, first, second);
  });
  return py::make_tuple(pulls, roots, factors.mean, factors.scatter);
}

template <class T>
void bind_fits_of(Module& module) {
  module.def(
      "fit_array",
      [](const Array<T>& x, const std::vector<std::size_t>& edges, const FitOptions& options,
         std::optional<double> loc, bool fitted, const MaybeWeights& given) {
        check_edges(edges, x);
        const core::Weights weights = weights_for(x.size(), given);
        return as_tuple(without_gil([&] {
          return core::fit_values(core::ArraySource(x.data(), edges, weights, options.recording),
                                  options, {loc, fitted});
        }));
      },
      py::arg().noconvert(), py::arg(), py::arg(), py::arg(), py::arg(), py::arg().noconvert());
  module.def(
      "are_levels", [](const py::array_t<T, 0>& table) { return view_of(table).are_levels(); },
      py::arg().noconvert());
  module.def("fit_columns", fit_columns<T>, py::arg().noconvert(), py::arg(), py::arg(), py::arg(),
             py::arg(), py::arg().noconvert());
}

// f(uncertainty) for the parameter `index` of a fit.
template <class F>
auto with_uncertainty(const Blocks& blocks, const FitOptions& options, const Point& parameters,
                      int index, F f) {
  if (index < 0 || index >= core::kCoordinates)
    throw std::invalid_argument("there is no such parameter");
  const LongCall call;
  const core::Sample sample(blocks, options);
  core::Uncertainty uncertainty(sample, options, parameters, static_cast<core::Coordinate>(index));
  return f(uncertainty);
}

template <class F>
auto with_centre_score(const Blocks& blocks, const FitOptions& options, const Point& parameters,
                       F f) {
  if (!blocks.by_sign) throw std::invalid_argument("the centre was not fitted");
  const LongCall call;
  const core::Sample sample(blocks, options);
  core::CentreScore score(sample, options, parameters);
  return f(score);
}

std::vector<double> as_vector(const Array<double>& array) {
  return {array.data(), array.data() + array.size()};
}

void bind_cells(Module& module) {
  // Returns the ends of its cells, their counts, and its window.
  module.def("histogram_cells", [](const Array<double>& counts, const Array<double>& edges,
                                   const FitOptions& options) {
    const core::Histogram histogram(as_vector(counts), as_vector(edges), options.intensities,
                                    options.recording);
    std::vector<double> ends;
    for (const core::Interval& cell : histogram.cells)
      ends.insert(ends.end(), {cell.low, cell.high});
    return py::make_tuple(Array<double>(ends.size(), ends.data()),
                          Array<double>(histogram.counts.size(), histogram.counts.data()),
                          std::pair(histogram.window.low, histogram.window.high));
  });
  module.def("fit_cells", [](const Array<double>& exact, const Array<double>& ends,
                             const Array<double>& counts, const FitOptions& options,
                             std::optional<double> loc, bool fitted) {
    const core::CellSource source(as_vector(exact), as_intervals(as_vector(ends)),
                                  as_vector(counts));
    return as_tuple(without_gil([&] { return core::fit_values(source, options, {loc, fitted}); }));
  });
}

void bind_uncertainty(Module& module) {
  using core::Uncertainty;
  module.def("standard_error", [](const Blocks& b, const FitOptions& o, const Point& p, int index) {
    return with_uncertainty(b, o, p, index, [](Uncertainty& u) { return u.standard_error(); });
  });
  // For each fit a row: the errors of its parameters, then that of its centre if that was fitted.
  module.def("standard_errors", [](const std::vector<const Blocks*>& blocks,
                                   const std::vector<const FitOptions*>& options,
                                   const Array<double>& points, bool centre) {
    const std::size_t count = blocks.size();
    constexpr std::size_t kSize = core::kCoordinates;
    if (options.size() != count || static_cast<std::size_t>(points.size()) != count * kSize)
      throw std::invalid_argument("each summary needs its options and its parameters");
    Array<double> errors({count, kSize + 1});
    const double* const in = points.data();
    double* const out = errors.mutable_data();
    const auto some = [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        if (centre && !blocks[i]->by_sign) throw std::invalid_argument("the centre was not fitted");
        Point point;
        std::copy_n(in + i * kSize, kSize, point.begin());
        const core::Sample sample(*blocks[i], *options[i]);
        double* const row = out + i * (kSize + 1);
        std::copy_n(Uncertainty::standard_errors(sample, *options[i], point).begin(), kSize, row);
        row[kSize] = centre ? core::CentreScore(sample, *options[i], point).standard_error() : 0;
      }
    };
    without_gil([&] { core::parallel_for(count, 1, some); });
    return errors;
  });
  module.def("interval", [](const Blocks& b, const FitOptions& o, const Point& p, int index,
                            double level) {
    return with_uncertainty(b, o, p, index, [=](Uncertainty& u) { return u.interval(level); });
  });
  module.def("risk_interval", [](const Blocks& b, const FitOptions& o, const Point& p,
                                 bool shortfall, double at, double level) {
    const LongCall call;
    const core::Sample sample(b, o);
    const core::Measure measure{shortfall ? core::Measure::kShortfall : core::Measure::kValueAtRisk,
                                at};
    Uncertainty uncertainty(sample, o, p, core::kScale, measure);
    const auto [low, high] = uncertainty.risk_interval(level);
    return std::tuple(low, high, uncertainty.correlation_with_centre());
  });
  module.def("penalty", [](const Blocks& b, const FitOptions& o, const Point& p) {
    return with_uncertainty(b, o, p, core::kN, [](Uncertainty& u) { return u.penalty(); });
  });
  module.def("centre_error", [](const Blocks& b, const FitOptions& o, const Point& p) {
    return with_centre_score(b, o, p, [](core::CentreScore& s) { return s.standard_error(); });
  });
  module.def(
      "centre_interval", [](const Blocks& b, const FitOptions& o, const Point& p, double level) {
        return with_centre_score(b, o, p, [=](core::CentreScore& s) { return s.interval(level); });
      });
}

}  // namespace

void bind_fit(Module& module) {
  module.def("row_weights", row_weights);
  module.def("row_terms", [](const FitOptions& options, const Point& parameters,
                             const Array<double>& radii, const Array<double>& dims) {
    if (dims.size() != radii.size()) throw std::invalid_argument("each row needs a dimension");
    const auto n = static_cast<std::size_t>(radii.size());
    Array<double> logs(n), precisions(n);
    double *const first = logs.mutable_data(), *const second = precisions.mutable_data();
    without_gil(
        [&] { core::row_terms(options, parameters, radii.data(), dims.data(), n, first, second); });
    return std::pair(logs, precisions);
  });
  // Returns the pooled summary, and the options with the rows, unless those are all whole.
  module.def("mixed_rows",
             [](const Array<double>& radii, const Array<double>& dims, const MaybeWeights& weights,
                const std::vector<std::size_t>& edges, FitOptions options) {
               options.rows = std::make_shared<const core::MixedRows>(
                   as_vector(radii), as_vector(dims),
                   weights ? as_vector(*weights) : std::vector<double>(), edges, options);
               Blocks pooled = options.rows->pooled;
               const auto& strata = options.rows->strata;
               if (strata.size() == 1 && strata.front().options.dim == options.dim)
                 options.rows = nullptr;
               return std::pair(std::move(pooled), options);
             });
  // From the gradient and minus the Hessian, in as many coordinates as the first has.
  module.def("newton_step", [](const std::vector<double>& slope, const Array<double>& curvature,
                               const std::vector<double>& at, double lower, double upper) {
    const std::size_t size = slope.size();
    if (size > core::kCoordinates || at.size() != size ||
        static_cast<std::size_t>(curvature.size()) != size * size)
      throw std::invalid_argument("the slope, the curvature and the point differ in size");
    core::Jet local{};
    Point theta{};
    core::CoordinateSet moving;
    for (int j = 0; j < static_cast<int>(size); ++j) {
      moving.set(j);
      theta[j] = at[j];
      local[core::first_in(j)] = slope[j];
      for (int i = 0; i <= j; ++i) local[core::second_in(i, j)] = -curvature.data()[i * size + j];
    }
    const Point step = core::ascent(local, theta, moving, {lower, lower, lower, lower},
                                    {upper, upper, upper, upper});
    return Array<double>(size, step.data());
  });
  Class<FitOptions>(module, "FitOptions")
      .def(py::init([](const Point& fixed, std::vector<double> eigenvalues, double dim,
                       std::optional<double> resolution, bool standardised, bool any_tail,
                       bool intensities, const core::Recording& recording, bool fit_dim) {
        FitOptions options{
            fixed,    std::move(eigenvalues), dim, resolution, standardised, any_tail, intensities,
            recording};
        if (fit_dim) options.fit_dim();
        options.check();
        return options;
      }))
      .def_readonly("fixed", &FitOptions::fixed);

  py::dict centres;
#define NONSTAT_BIND(constant, name) centres[#name] = static_cast<int>(core::Centre::constant);
  NONSTAT_CENTRES(NONSTAT_BIND)
#undef NONSTAT_BIND
  module.attr("centres") = py::module_::import("types").attr("SimpleNamespace")(**centres);

  bind_fits_of<double>(module);
  bind_fits_of<float>(module);
  module.def("fit_passes", [](py::handle passes, const FitOptions& options,
                              std::optional<double> loc, bool fitted) {
    const PythonSource source(passes);
    return as_tuple(without_gil([&] { return core::fit_values(source, options, {loc, fitted}); }));
  });
  module.def("fit_summary", [](const Blocks& blocks, double loc, const FitOptions& options,
                               std::optional<Point> near) {
    const core::Estimate estimate = without_gil(
        [&] { return core::fit_summary(blocks, loc, options, near ? &*near : nullptr); });
    return py::make_tuple(as_tuple(estimate),
                          as_numbers(core::find_damage(blocks, options, estimate)));
  });
  module.def("score", [](const Blocks& b, const FitOptions& o, const Point& p, bool with_residue) {
    const LongCall call;
    return core::score(b, o, p, with_residue);
  });
  module.def("sample_counts", [](const Blocks& blocks, const FitOptions& options) {
    const core::Sample sample(blocks, options);
    const core::Chart chart(options, sample.unit, core::DfRange::kAny, core::DfRange::kAny);
    return py::make_tuple(static_cast<std::int64_t>(sample.values),
                          static_cast<std::int64_t>(sample.censored_values),
                          chart.value_of(core::kScale, sample.log_resolution));
  });
  module.def("fingerprint", [](const Array<double>& values) {
    return core::fingerprint({values.data(), values.data() + values.size()});
  });
  bind_cells(module);
  bind_uncertainty(module);
}

}  // namespace nonstat::bindings
