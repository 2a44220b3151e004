// Fits and summaries, for C.
#include "fit/fit.hpp"

#include <cstddef>
#include <cstdio>
#include <string_view>
#include <tuple>

#include "capi/arguments.hpp"
#include "fit/centre_score.hpp"
#include "fit/many.hpp"
#include "summary/cell_source.hpp"
#include "summary/running_summary.hpp"
#include "summary/summary.hpp"
#include "uncertainty/uncertainty.hpp"

using namespace nonstat;
using namespace nonstat::capi;
using core::kInf;
using core::kNaN;

static_assert(NONSTAT_N == int{core::kN} && NONSTAT_DF_EPOCH == int{core::kEpoch} &&
              NONSTAT_DF_ENSEMBLE == int{core::kEnsemble} && NONSTAT_SCALE == int{core::kScale});

struct nonstat_fit {
  core::FitOptions options;
  core::Fit found;
};

struct nonstat_summary {
  double loc;
  core::RunningSummary running;
  double dim = 0;  // of intensities
  core::Recording recording{};
};

namespace {

constexpr const char* kNoCentre = "intensities have no centre; with dim, leave loc and fit_loc out";

constexpr std::size_t kFirstEstimateSize = offsetof(nonstat_estimate, dim);

core::Recording recording_of(const double* clipped, const double* truncated, double step) {
  const auto limits = [](const double* ends) {
    return ends ? core::Interval{ends[0], ends[1]} : core::Interval{};
  };
  return {limits(clipped), limits(truncated), step};
}

// What a caller asks of a fit, checked, in the core's terms.
struct Request {
  Request(const char* family, const nonstat_fit_options* asked, double known_dim = 0) {
    const std::string_view name = family ? family : "";
    require(name == "GG" || name == "GA" || name == "AG" || name == "AA",
            "family must be one of GG, GA, AG, AA");
    const nonstat_fit_options given = read_struct(asked, offsetof(nonstat_fit_options, weights));
    options.fixed = {given.N, given.df_epoch, given.df_ensemble, given.scale};
    for (double& value : options.fixed) {
      require(!std::isnan(value), "an option is NaN; leave it at 0 to have it fitted");
      if (value == 0) value = kNaN;
    }
    for (const int i : {core::kEpoch, core::kEnsemble}) {
      if (name[i - core::kEpoch] == 'A') continue;
      require(!(options.fixed[i] < kInf), "a df is held that this family does not have");
      options.fixed[i] = kInf;
    }
    options.eigenvalues = eigenvalues_of(given.spectrum, given.spectrum_size);
    if (given.resolution != 0) options.resolution = given.resolution;
    require(known_dim == 0 || given.dim == 0 || given.dim == known_dim,
            "a summary has its dim already; leave dim out");
    if (const double dim = given.dim != 0 ? given.dim : known_dim; dim != 0)
      options.dim = dim, options.intensities = true;
    require(!given.fit_dim || given.dim == 0, "give dim or set fit_dim, not both");
    if (given.fit_dim) options.fit_dim();
    options.recording = recording_of(given.clipped, given.truncated, given.step);
    options.check();
    require(!options.intensities || !(given.loc || given.fit_loc), kNoCentre);
    require(!given.loc || !given.fit_loc, "give loc or set fit_loc, not both");
    if (given.loc) centre.loc = core::checked_finite("loc", *given.loc);
    centre.fitted = given.fit_loc;
    block = given.block, weights = given.weights, weight_each = given.weight_each;
  }

  core::FitOptions options;
  core::CentreRequest centre;
  std::size_t block;
  const double* weights;
  bool weight_each;
};

const nonstat_fit& unwrap(const nonstat_fit* fit) {
  require(fit, "the fit is null; make one with nonstat_fit_create");
  return *fit;
}

template <class Summary>
Summary& unwrap_summary(Summary* summary) {
  require(summary, "the summary is null; make one with nonstat_summary_create");
  return *summary;
}

std::size_t checked_entries(const double* values, std::size_t rows, std::size_t columns) {
  require(entries(rows, columns) == 0 || values, "the values are null; pass an array");
  return rows * columns;
}

core::Weights weights_of(const double* weights, bool each, std::size_t rows, std::size_t columns) {
  if (!weights) return {};
  return core::Weights(weights, each ? rows * columns : rows, each ? 1 : columns);
}

// From steps of time to the values of a table.
std::vector<std::size_t> in_values(std::vector<std::size_t> edges, std::size_t columns) {
  for (std::size_t& edge : edges) edge *= columns;
  return edges;
}

// The core has a fitted dim in the place of N.
double N_of(const core::Estimate& found, const core::FitOptions& options) {
  const double first = found.parameters[core::kN];
  return std::isnan(first) ? first : options.held_N.value_or(first);
}

double dim_of(const core::Estimate& found, const core::FitOptions& options) {
  if (options.held_N) return found.parameters[core::kN];
  return options.intensities ? options.dim : 0;
}

int looks_of(const core::Damage& damage) {
  int looks = damage.coarse ? NONSTAT_LOOKS_ROUNDED : 0;
  for (const core::Damage::End& end : damage.ends) {
    if (end.piled != 0) looks |= NONSTAT_LOOKS_CLIPPED;
    if (end.missing > 0) looks |= NONSTAT_LOOKS_TRUNCATED;
  }
  return looks;
}

// Of a Fit or a ColumnFit.
template <class Found>
nonstat_estimate estimate_of(const Found& fit, const core::FitOptions& options) {
#define NONSTAT_NAME(constant, name) #name,
  constexpr const char* kCentres[] = {NONSTAT_CENTRES(NONSTAT_NAME)};
#undef NONSTAT_NAME
  const core::Estimate& found = fit.estimate;
  const auto [first, df_epoch, df_ensemble, scale] = found.parameters;
  return {0,
          N_of(found, options),
          df_epoch,
          df_ensemble,
          fit.loc,
          scale,
          found.loglik,
          found.count,
          found.censored,
          found.converged,
          kCentres[static_cast<int>(fit.centre)],
          NONSTAT_OK,
          {},
          dim_of(found, options),
          looks_of(fit.damage)};
}

std::shared_ptr<const core::Model> model_of(const nonstat_fit& fit) {
  const auto [first, df_epoch, df_ensemble, scale] = fit.found.estimate.parameters;
  const double N = N_of(fit.found.estimate, fit.options);
  const core::Parameters all = core::conventional_parameters(N, df_epoch, df_ensemble);
  return make_model(N, {df_epoch, all.m, df_epoch > 2}, {df_ensemble, all.M, df_ensemble > 2},
                    fit.options.eigenvalues);
}

// measure(estimate, its Uncertainty or CentreScore), or held(estimate).
template <class Measure, class Held>
auto with_uncertainty(const nonstat_fit& fit, nonstat_parameter parameter, Measure measure,
                      Held held) {
  require(parameter >= NONSTAT_N && parameter <= NONSTAT_DIM,
          "unknown parameter; pass NONSTAT_N or another of its codes in nonstat.h");
  const core::Point& point = fit.found.estimate.parameters;
  const core::Sample sample(fit.found.blocks, fit.options);
  if (parameter == NONSTAT_LOC) {
    require(fit.found.blocks.by_sign, "the centre was not fitted; set fit_loc to fit it too");
    return measure(fit.found.loc, core::CentreScore(sample, fit.options, point));
  }
  if (parameter == NONSTAT_N && fit.options.held_N) return held(*fit.options.held_N);
  if (parameter == NONSTAT_DIM) {
    require(fit.options.held_N.has_value(),
            "unknown parameter for this fit; set fit_dim to fit dim too");
    parameter = NONSTAT_N;
  }
  if (!fit.options.free()[parameter]) return held(point[parameter]);
  return measure(point[parameter], core::Uncertainty(sample, fit.options, point,
                                                     static_cast<core::Coordinate>(parameter)));
}

// An entry for each column: the caller's own, or else the one number of the options.
std::vector<double> for_columns(const double* own, double common, std::size_t columns) {
  return own ? std::vector(own, own + columns) : std::vector(columns, common);
}

}  // namespace

nonstat_status nonstat_fit_create(const double* values, size_t rows, size_t columns,
                                  const char* family, const nonstat_fit_options* options,
                                  nonstat_fit** fit) {
  return create(fit, [&] {
    const Request request(family, options);
    require(checked_entries(values, rows, columns) > 0, "a fit needs at least 2 values, not 0");
    const core::Weights weights =
        weights_of(request.weights, request.weight_each, rows, columns).some();
    const auto edges = in_values(core::block_edges(rows, request.block, weights), columns);
    return new nonstat_fit{
        request.options,
        core::fit_values(core::ArraySource(values, edges, weights, request.options.recording),
                         request.options, request.centre)};
  });
}

nonstat_status nonstat_fit_histogram(const double* counts, const double* edges, size_t bins,
                                     const char* family, const nonstat_fit_options* options,
                                     nonstat_fit** fit) {
  return create(fit, [&] {
    Request request(family, options);
    require(checked_entries(counts, bins, 1) > 0 && edges, "a histogram needs counts and edges");
    require(!request.weights && request.block == 0 && !request.options.resolution,
            "a histogram has its counts and its bins; leave weights, block and resolution out");
    const core::Histogram histogram({counts, counts + bins}, {edges, edges + bins + 1},
                                    request.options.intensities, request.options.recording);
    request.options.recording = {{}, histogram.window, 0, true};
    const core::CellSource source({}, histogram.cells, histogram.counts);
    return new nonstat_fit{request.options,
                           core::fit_values(source, request.options, request.centre)};
  });
}

void nonstat_fit_destroy(nonstat_fit* fit) { delete fit; }

nonstat_status nonstat_fit_estimate(const nonstat_fit* fit, nonstat_estimate* estimate) {
  return guarded([&] {
    const core::Fit& found = unwrap(fit).found;
    write_struct(estimate_of(found, fit->options), checked_size(estimate, kFirstEstimateSize),
                 estimate);
  });
}

nonstat_status nonstat_fit_model(const nonstat_fit* fit, nonstat_model** model) {
  return create(model, [&] { return new nonstat_model{model_of(unwrap(fit))}; });
}

nonstat_status nonstat_fit_marginal(const nonstat_fit* fit, nonstat_distribution** marginal) {
  return create(marginal, [&] {
    const core::Fit& found = unwrap(fit).found;
    require(!fit->options.intensities, "this is a fit to intensities; use nonstat_fit_radial");
    return wrap(core::Variable::amplitude(model_of(*fit)->law(1), found.loc,
                                          found.estimate.parameters[core::kScale]));
  });
}

nonstat_status nonstat_fit_radial(const nonstat_fit* fit, nonstat_distribution** radial) {
  return create(radial, [&] {
    require(unwrap(fit).options.intensities, "this fit had no dim; use nonstat_fit_marginal");
    return wrap(
        core::Variable::radial(model_of(*fit)->law(dim_of(fit->found.estimate, fit->options)),
                               fit->found.estimate.parameters[core::kScale]));
  });
}

double nonstat_fit_standard_error(const nonstat_fit* fit, nonstat_parameter parameter) {
  return guarded_value([&] {
    return with_uncertainty(
        unwrap(fit), parameter, [](double, auto&& own) { return own.standard_error(); },
        [](double) { return 0.0; });
  });
}

nonstat_status nonstat_fit_interval(const nonstat_fit* fit, nonstat_parameter parameter,
                                    double level, double* low, double* high) {
  return guarded([&] {
    require(low && high, "low or high is null; pass two addresses");
    *low = *high = kNaN;
    require(level > 0 && level < 1, "level must lie between 0 and 1, such as 0.95");
    const auto ends = [&](double value, auto&& own) {
      const auto [below, above] = own.interval(level);
      if (parameter == NONSTAT_LOC) return std::pair(value + below, value + above);
      return std::pair(std::min(below, value), std::max(above, value));
    };
    std::tie(*low, *high) = with_uncertainty(unwrap(fit), parameter, ends,
                                             [](double value) { return std::pair(value, value); });
  });
}

nonstat_status nonstat_fit_many(const double* values, size_t rows, size_t columns,
                                ptrdiff_t row_step, ptrdiff_t column_step, const char* family,
                                const nonstat_fit_options* options, const double* loc,
                                const double* scale, nonstat_estimate* estimates) {
  return guarded([&] {
    const Request request(family, options);
    checked_entries(values, rows, columns);
    if (columns == 0) return;
    const std::size_t size = checked_size(estimates, kFirstEstimateSize);
    require(columns == 1 ||
                (size != columns * sizeof *estimates && size != columns * kFirstEstimateSize),
            "the size field holds that of the whole array; set it to the sizeof one estimate");
    require(!loc || !request.centre.fitted, "give loc or set fit_loc, not both");
    require(!loc || !request.options.intensities, kNoCentre);
    const auto locs = for_columns(loc, request.centre.loc.value_or(kNaN), columns);
    const auto scales = for_columns(scale, request.options.fixed[core::kScale], columns);
    for (std::size_t i = 0; i < columns; ++i) {
      if (!std::isnan(locs[i])) core::checked_finite("loc", locs[i]);
      if (!std::isnan(scales[i])) core::checked_positive("scale", scales[i]);
    }
    weights_of(request.weights, request.weight_each, rows, columns).some();
    const core::TableView<double> weights{request.weights, rows, columns,
                                          request.weight_each ? static_cast<ptrdiff_t>(columns) : 1,
                                          request.weight_each};
    const std::vector<core::ColumnFit> fits =
        core::fit_columns<double>({values, rows, columns, row_step, column_step}, request.options,
                                  {locs.data(), scales.data(), request.centre.fitted, weights});
    for (std::size_t i = 0; i < columns; ++i) {
      nonstat_estimate own = estimate_of(fits[i], request.options);
      if (!fits[i].failure.empty()) {
        own.status = fits[i].inaccurate ? NONSTAT_INACCURATE : NONSTAT_INVALID_ARGUMENT;
        own.centre = "";
        std::snprintf(own.error, sizeof own.error, "%s", fits[i].failure.c_str());
      }
      write_struct(own, size, reinterpret_cast<char*>(estimates) + i * size);
    }
  });
}

nonstat_status nonstat_summary_create(double loc, nonstat_summary** summary) {
  return create(summary, [&] { return new nonstat_summary{core::checked_finite("loc", loc), {}}; });
}

nonstat_status nonstat_intensity_summary_create(double dim, nonstat_summary** summary) {
  return create(summary, [&] { return new nonstat_summary{0, {}, core::checked_dim(dim)}; });
}

nonstat_status nonstat_summary_set_recording(nonstat_summary* summary, const double* clipped,
                                             const double* truncated, double step) {
  return guarded([&] {
    require(unwrap_summary(summary).running.steps == 0,
            "this summary has values already; set its recording before the first");
    summary->recording = recording_of(clipped, truncated, step).checked(summary->dim != 0);
  });
}

void nonstat_summary_destroy(nonstat_summary* summary) { delete summary; }

nonstat_status nonstat_summary_update(nonstat_summary* summary, const double* values, size_t rows,
                                      size_t columns) {
  return nonstat_summary_update_weighted(summary, values, rows, columns, nullptr, 0);
}

nonstat_status nonstat_summary_update_weighted(nonstat_summary* summary, const double* values,
                                               size_t rows, size_t columns, const double* given,
                                               int weight_each) {
  return guarded([&] {
    auto& [loc, running, dim, recording] = unwrap_summary(summary);
    if (checked_entries(values, rows, columns) == 0) return;
    const core::Weights weights = weights_of(given, weight_each, rows, columns);
    core::Blocks blocks =
        core::summarise(values, in_values(running.edges_for(rows, weights), columns), loc,
                        dim ? core::Digest::kRoot : core::Digest::kSize, weights, recording);
    blocks.check_finite();
    running = running.followed_by({rows, std::move(blocks)});
  });
}

nonstat_status nonstat_summary_append(nonstat_summary* summary, const nonstat_summary* later) {
  return guarded([&] {
    require(unwrap_summary(summary).loc == unwrap_summary(later).loc,
            "summaries about different centres do not add; make both with the same loc");
    require(summary->dim == later->dim, "summaries of different dim do not add");
    require(summary->recording == later->recording,
            "summaries do not add unless both have the same limits and step");
    summary->running = summary->running.followed_by(later->running);
  });
}

double nonstat_summary_count(const nonstat_summary* summary) {
  return guarded_value([&] { return unwrap_summary(summary).running.blocks.sizes().values; });
}

nonstat_status nonstat_summary_fit(const nonstat_summary* summary, const char* family,
                                   const nonstat_fit_options* options, nonstat_fit** fit) {
  return create(fit, [&] {
    const auto& [loc, running, dim, recording] = unwrap_summary(summary);
    Request request(family, options, dim);
    require(request.options.recording.is_plain() || request.options.recording == recording,
            "a summary has its recording already; leave clipped, truncated and step out");
    request.options.recording = recording;
    request.options.check();
    require(dim || !request.options.intensities,
            "this summary holds signed values; make one with nonstat_intensity_summary_create");
    require(!request.centre.fitted && request.centre.loc.value_or(loc) == loc,
            "a summary has its centre already; leave loc and fit_loc out");
    require(request.block == 0, "a summary has chosen its blocks already; leave block out");
    require(!request.weights, "a summary takes its weights with its values; leave weights out");
    const core::Estimate estimate = core::fit_summary(running.blocks, loc, request.options);
    return new nonstat_fit{request.options,
                           {estimate, loc, core::Centre::kGiven, running.blocks,
                            core::find_damage(running.blocks, request.options, estimate)}};
  });
}
