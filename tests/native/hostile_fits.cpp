// Usage: hostile_fits SEED ROUNDS
// Fits samples that are tiny, tied, wild or at the ends of the range of doubles, under hostile
// options. A fit must be refused with a cause, or be a law whose intervals hold its estimates.
#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "hostile.hpp"

namespace {

int fitted = 0, converged = 0;

double tame(double length, bool wide) {
  if (wide || !positive(fabs(length))) return length;
  return copysign(std::clamp(fabs(length), 1e-12, 1e12), length);
}

// Values that are `wide` may span hundreds of decades, or lie that far from a scale that is held.
std::vector<double> sample(std::size_t n, bool wide, bool held) {
  const auto unit = [&](double any) { return held ? tame(any, wide) : any; };
  const double scale = unit(chance(0.7) ? 1 : chance(0.5) ? between(1e-320, 1e308) : hostile());
  const double loc = chance(0.8) ? 0 : unit(chance(0.5) ? scale * between(1, 1e17) : hostile());
  const double power = chance(0.6) ? 1 : between(0.1, wide ? 50 : 3),
               grid = chance(0.2) ? between(0.1, 10) : 0;
  const double wild = wide && chance(0.6) ? between(1e-3, 1) : 0,
               zeros = chance(0.8) ? 0 : uniform();
  std::vector<double> x(n);
  for (double& value : x) {
    value = chance(zeros) ? 0 : pow(-log(1 - uniform()), power);
    if (grid) value = grid * round(value / grid);
    value = chance(wild) ? hostile() : loc + scale * (chance(0.5) ? value : -value);
  }
  return x;
}

struct Request {
  Request() {
    const auto rarely = [](double low, double high) {
      return chance(0.85) ? 0 : mostly(low, high);
    };
    options.size = sizeof options;
    options.N = rarely(0.3, 100);
    options.df_epoch = family[0] == 'A' || chance(0.1) ? rarely(1, 100) : 0;
    options.df_ensemble = family[1] == 'A' || chance(0.1) ? rarely(1, 100) : 0;
    options.scale = tame(rarely(0.1, 10), wide);
    options.resolution = chance(0.3) ? tame(rarely(1e-3, 1), wide) : 0;
    options.loc = chance(0.4) ? &loc : nullptr;
    options.fit_loc = chance(options.loc ? 0.05 : 0.4);
    options.block = chance(0.9) ? 0 : chance(0.8) ? source() % 9 : source();
    options.spectrum = spectrum.data();
    options.spectrum_size = spectrum.size();
  }
  Request(const Request&) = delete;
  ~Request() {
    if (failures == failures_before) return;
    printf(
        "  in %s with N %.17g, df %.17g and %.17g, scale %.17g, resolution %.17g, loc %.17g, "
        "fit_loc %d",
        family, options.N, options.df_epoch, options.df_ensemble, options.scale, options.resolution,
        options.loc ? loc : NAN, options.fit_loc);
    for (const double value : spectrum) printf(", eigenvalue %.17g", value);
    printf("\n");
  }

  std::vector<double> values(std::size_t n, bool own_scales = false) const {
    return sample(n, wide, own_scales || options.scale || options.resolution);
  }

  // What no sample could make up for.
  bool absurd() const {
    for (const double held : {options.N, options.df_epoch, options.df_ensemble}) {
      if (held != 0 && !shape(held)) return true;
    }
    for (const double given : {options.scale, options.resolution}) {
      if (given != 0 && !positive(given)) return true;
    }
    return options.loc && (options.fit_loc || !isfinite(loc));
  }

  // The work of a fit grows with the decades that it spans, most with a free df. Over hundreds of
  // them it takes seconds, and ten times that under the sanitizers, so most such fits are GG.
  const bool wide = chance(0.3);
  const char* const family = chance(wide ? 0.9 : 0.25) ? "GG"
                             : !wide && chance(0.3)    ? "AA"
                             : chance(0.5)             ? "GA"
                                                       : "AG";
  const double loc = chance(0.7) ? 0 : hostile();
  const std::vector<double> spectrum = numbers(chance(0.01) ? 2 : 0, 0.3, 0.1, 10);
  nonstat_fit_options options{};
  const int failures_before = failures;
};

void check_estimate(const nonstat_estimate& found, std::size_t count) {
  CHECK(shape(found.N) && shape(found.df_epoch) && shape(found.df_ensemble));
  CHECK(positive(found.scale) && isfinite(found.loc));
  CHECK(found.converged ? isfinite(found.loglik) : !isnan(found.loglik));
  CHECK(found.count == count && found.censored >= 0 && found.censored < count);
  CHECK(*found.centre && !*found.error);
  ++fitted, converged += found.converged;
}

// Takes the outcome of a call that was to make a fit.
void check_fit(nonstat_fit* fit, const Request& request, std::size_t count, bool finite) {
  const nonstat_status status = nonstat_last_status();
  CHECK((status == NONSTAT_OK) == (fit != nullptr) && status <= NONSTAT_INACCURATE);
  if (request.absurd() || count < 2 || !finite) ANSWERED(false);
  if (!fit) return;
  nonstat_estimate found{};
  found.size = sizeof found;
  nonstat_fit_estimate(fit, &found);
  check_estimate(found, count);

  const double values[] = {found.N, found.df_epoch, found.df_ensemble, found.scale, found.loc};
  const int parameter =
      request.options.fit_loc && chance(0.5) ? NONSTAT_LOC : static_cast<int>(source() % 7) - 1;
  const bool known = parameter >= 0 && parameter < NONSTAT_LOC + request.options.fit_loc;
  const double error = nonstat_fit_standard_error(fit, parameter);
  if (ANSWERED(known)) CHECK(error >= 0);
  const double level = mostly(0.5, 1);
  double low, high;
  nonstat_fit_interval(fit, parameter, level, &low, &high);
  if (ANSWERED(known && level > 0 && level < 1)) {
    CHECK(low <= values[parameter] && values[parameter] <= high);
  }
  nonstat_model* model;
  nonstat_distribution* marginal;
  CHECK(nonstat_fit_model(fit, &model) == NONSTAT_OK);
  CHECK(nonstat_fit_marginal(fit, &marginal) == NONSTAT_OK);
  nonstat_model_destroy(model);
  nonstat_distribution_destroy(marginal);
  nonstat_fit_destroy(fit);
  if (failures == request.failures_before) return;
  printf("  found N %g, df %g and %g, scale %g, loc %g, loglik %g, converged %d from %zu values\n",
         found.N, found.df_epoch, found.df_ensemble, found.scale, found.loc, found.loglik,
         found.converged, count);
  printf("  parameter %d: error %g, and %g to %g at %g\n", parameter, error, low, high, level);
}

std::size_t some_rows() {
  const std::size_t bound = chance(0.3) ? 6 : chance(0.97) ? 200 : 9000;
  return source() % bound;
}

void try_fit() {
  const Request request;
  const std::size_t rows = some_rows(), columns = chance(0.7) ? 1 : source() % 4;
  const std::vector<double> x = request.values(rows * columns);
  nonstat_fit* fit;
  nonstat_fit_create(x.data(), rows, columns, request.family, &request.options, &fit);
  check_fit(fit, request, x.size(), std::all_of(x.begin(), x.end(), finite_number));
}

void try_many() {
  const Request request;
  const std::size_t rows = some_rows(), columns = source() % 4;
  const std::vector<double> loc = numbers(chance(0.3) * columns, 0.5, 1e-3, 1);
  std::vector<double> scale = numbers(chance(0.3) * columns, 0.5, 0.1, 10);
  for (double& value : scale) value = tame(value, request.wide);
  const std::vector<double> x = request.values(rows * columns, !scale.empty());
  std::vector<nonstat_estimate> found(columns);
  if (columns) found[0].size = sizeof found[0];
  const nonstat_status status =
      nonstat_fit_many(x.data(), rows, columns, 1, rows, request.family, &request.options,
                       or_null(loc), or_null(scale), found.data());
  CHECK(status == NONSTAT_INVALID_ARGUMENT || (status == NONSTAT_OK && !request.absurd()));
  for (std::size_t i = 0; status == NONSTAT_OK && i < columns; ++i) {
    const auto column = x.begin() + i * rows;
    if (found[i].status == NONSTAT_OK) {
      check_estimate(found[i],
                     std::count_if(column, column + rows, [](double v) { return !isnan(v); }));
    } else {
      CHECK(*found[i].error && isnan(found[i].scale) && !found[i].converged);
    }
  }
}

void try_summary() {
  Request request;
  nonstat_summary *summary, *later;
  const nonstat_status status = nonstat_summary_create(request.loc, &summary);
  check_creation(status, summary, isfinite(request.loc));
  nonstat_summary_create(request.loc, &later);
  std::size_t count = 0;
  for (int chunks = source() % 5; chunks > 0; --chunks) {
    const std::size_t rows = some_rows(), columns = source() % 3;
    const std::vector<double> x = request.values(rows * columns);
    nonstat_summary_update(chance(0.5) ? summary : later, x.data(), rows, columns);
    const auto near_loc = [&](double value) { return isfinite(value - request.loc); };
    if (ANSWERED(summary && std::all_of(x.begin(), x.end(), near_loc))) count += x.size();
  }
  nonstat_summary_append(summary, later);
  if (!ANSWERED(summary)) return;
  if (chance(0.2)) nonstat_summary_append(summary, summary), count *= 2;
  CHECK(nonstat_summary_count(summary) == count);
  request.options.fit_loc &= chance(0.2);
  nonstat_fit* fit;
  nonstat_summary_fit(summary, request.family, &request.options, &fit);
  nonstat_summary_destroy(summary);
  nonstat_summary_destroy(later);
  check_fit(fit, request, count, true);
}

// Limits, steps and bins that suit the values, or do not at all.
void try_recording() {
  Request request;
  // Limits may lie hundreds of decades from the values, so as for wide samples most fits are GG.
  if (request.wide || (std::strcmp(request.family, "GG") != 0 && chance(0.8))) return;
  const std::size_t rows = some_rows();
  std::vector<double> x = request.values(rows);
  const auto place = [&] { return rows && chance(0.8) ? x[source() % rows] : hostile(); };
  double limits[2][2];
  for (auto& [low, high] : limits) {
    low = chance(0.4) ? -INFINITY : place();
    high = chance(0.4) ? INFINITY : place();
    if (low > high && chance(0.9)) std::swap(low, high);
  }
  nonstat_fit_options& options = request.options;
  options.clipped = chance(0.5) ? limits[0] : nullptr;
  options.truncated = chance(0.5) ? limits[1] : nullptr;
  if (chance(0.3)) {
    options.loc = nullptr;
    options.fit_loc = 0;
    options.fit_dim = options.N != 0;
    options.dim = options.fit_dim ? 0 : mostly(0.5, 50);
    for (double& value : x) value = fabs(value);
  }
  nonstat_fit* fit;
  if (chance(0.3)) {
    std::sort(x.begin(), x.end(),
              [](double a, double b) { return a < b || (isnan(b) && !isnan(a)); });
    x.erase(std::unique(x.begin(), x.end()), x.end());
    x.resize(std::min<std::size_t>(x.size(), 20));
    const std::vector<double> counts = numbers(x.size(), 0.02, 0.5, 1e6);
    nonstat_fit_histogram(counts.data(), x.data(), std::max<std::size_t>(x.size(), 1) - 1,
                          request.family, &options, &fit);
  } else {
    options.step = chance(0.6) ? 0 : fabs(place()) * between(1e-3, 1);
    for (double& value : x)
      value = options.step ? options.step * round(value / options.step) : value;
    nonstat_fit_create(x.data(), rows, 1, request.family, &options, &fit);
  }
  const nonstat_status status = nonstat_last_status();
  CHECK((status == NONSTAT_OK) == (fit != nullptr) && status <= NONSTAT_INACCURATE);
  if (!fit) return;
  nonstat_estimate found{};
  found.size = sizeof found;
  nonstat_fit_estimate(fit, &found);
  CHECK(shape(found.N) && positive(found.scale) && isfinite(found.loc));
  CHECK(found.converged ? isfinite(found.loglik) : !isnan(found.loglik));
  CHECK(nonstat_fit_standard_error(fit, NONSTAT_SCALE) >= 0);
  nonstat_fit_destroy(fit);
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 3) return puts("usage: hostile_fits SEED ROUNDS"), 2;
  source.seed(std::strtoull(arguments[1], nullptr, 10));
  const int rounds = std::atoi(arguments[2]);
  for (int i = 0; i < rounds; ++i) i % 4 == 0 ? try_many() : i % 4 == 1 ? try_summary() : try_fit();
  for (int i = 0; i < rounds / 2; ++i) try_recording();
  printf("%d fits, of which %d converged; %d refusals\n", fitted, converged, refused);
  CHECK(converged > rounds / 4 && refused > rounds / 10);
  return failures != 0;
}
