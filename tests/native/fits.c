/* Fits and summaries, from C, on Laplace's law. With N held at 2 its maximum has a closed form. */
#include "check_c.h"

enum { kRows = 1500, kColumns = 3, kCount = kRows * kColumns };
static double table[kCount];
static const double kLoc = 4;

/* That of the maximum about a centre, for every `step`-th value. */
static double best_scale(const double* x, int count, int step, double loc) {
  double total = 0;
  for (int i = 0; i < count; ++i) total += fabs(x[i * step] - loc);
  return sqrt(2) * total / count;
}

static int agree(double a, double b) { return fabs(a / b - 1) < 1e-6; }

static nonstat_estimate estimate_of(const nonstat_fit* fit) {
  nonstat_estimate found = {.size = sizeof found};
  CHECK(nonstat_fit_estimate(fit, &found) == NONSTAT_OK && found.converged && !found.status);
  return found;
}

static void test_held_shape(void) {
  const nonstat_fit_options options = {.size = sizeof options, .N = 2, .loc = &kLoc, .block = 5};
  nonstat_fit* fit;
  CHECK(nonstat_fit_create(table, kRows, kColumns, "GG", &options, &fit) == NONSTAT_OK);
  const nonstat_estimate found = estimate_of(fit);
  const double scale = best_scale(table, kCount, 1, kLoc);
  CHECK(found.N == 2 && found.df_epoch == INFINITY && found.loc == kLoc && found.count == kCount);
  CHECK(agree(found.scale, scale) && !strcmp(found.centre, "given"));
  CHECK_CLOSE(found.loglik, -kCount * (1 + log(sqrt(2) * scale)));

  /* The mean of n exponential numbers has the relative error 1 / sqrt(n). */
  const double error = scale / sqrt(kCount);
  double low, high;
  CHECK(fabs(nonstat_fit_standard_error(fit, NONSTAT_SCALE) / error - 1) < 0.2);
  CHECK(nonstat_fit_interval(fit, NONSTAT_SCALE, 0.95, &low, &high) == NONSTAT_OK);
  CHECK(low < scale && scale < high && fabs((high - low) / (2 * 1.96 * error) - 1) < 0.2);
  CHECK(nonstat_fit_standard_error(fit, NONSTAT_N) == 0);
  CHECK(nonstat_fit_interval(fit, NONSTAT_N, 0.95, &low, &high) == 0 && low == 2 && high == 2);
  CHECK(isnan(nonstat_fit_standard_error(fit, NONSTAT_LOC)) && refused("fit_loc"));
  CHECK(isnan(nonstat_fit_standard_error(fit, 5)) && refused("unknown parameter"));
  CHECK(nonstat_fit_interval(fit, NONSTAT_N, 95, &low, &high) && isnan(low) && refused("level"));

  nonstat_distribution* law;
  CHECK(nonstat_fit_marginal(fit, &law) == NONSTAT_OK);
  nonstat_fit_destroy(fit);
  CHECK(agree(nonstat_value_at_risk(law, 0.99) + kLoc, log(50) * scale / sqrt(2)));
  nonstat_distribution_destroy(law);
}

static void test_free_fit(void) {
  const nonstat_fit_options options = {.size = sizeof options, .fit_loc = 1};
  nonstat_fit* fit;
  CHECK(nonstat_fit_create(table, kCount, 1, "AG", &options, &fit) == NONSTAT_OK);
  const nonstat_estimate found = estimate_of(fit);
  CHECK(found.df_ensemble == INFINITY && !strcmp(found.centre, "fitted"));
  const double truth[] = {2, INFINITY, INFINITY, sqrt(2), kLoc};
  for (nonstat_parameter i = NONSTAT_N; i <= NONSTAT_LOC; ++i) {
    double low, high;
    CHECK(nonstat_fit_interval(fit, i, 0.999, &low, &high) == NONSTAT_OK);
    CHECK(low <= truth[i] && truth[i] <= high);
    CHECK(nonstat_fit_interval(fit, i, 0.95, &low, &high) == NONSTAT_OK);
    if (truth[i] < INFINITY) CHECK(high - low < truth[i] / 2);
  }
  nonstat_model* model;
  CHECK(nonstat_fit_model(fit, &model) == NONSTAT_OK);
  nonstat_distribution* law = marginal(model, found.loc, found.scale);
  nonstat_likelihood sum = {.size = sizeof sum};
  nonstat_loglik(law, table, kCount, &sum);
  CHECK_CLOSE(sum.value, found.loglik);
  CHECK(fabs(sum.d_N) < 1e-2 && fabs(sum.d_scale) < 1e-2);
  nonstat_distribution_destroy(law);
  nonstat_fit_destroy(fit);
}

/* The weights leave the first half of the rows, where Laplace's scale has a closed form. A program
 * that was built before the options had weights gives a shorter struct. */
static void test_weights(void) {
  static double by_row[kRows], each[kCount];
  for (int i = 0; i < kCount; ++i)
    each[i] = by_row[i / kColumns] = i < kRows / 2 * kColumns ? 0.3 : 0;
  const double half = best_scale(table, kRows / 2 * kColumns, 1, kLoc);
  nonstat_fit_options options = {.size = sizeof options, .N = 2, .loc = &kLoc};
  nonstat_estimate found[kColumns] = {{.size = sizeof *found}};
  nonstat_summary* summary;
  nonstat_fit* fit;
  for (options.weight_each = 0; options.weight_each < 2; ++options.weight_each) {
    const double* const weights = options.weights = options.weight_each ? each : by_row;
    CHECK(!nonstat_fit_create(table, kRows, kColumns, "GG", &options, &fit));
    CHECK(!nonstat_fit_estimate(fit, found) && agree(found->scale, half));
    nonstat_fit_destroy(fit);
    CHECK(
        !nonstat_fit_many(table, kRows, kColumns, kColumns, 1, "GG", &options, NULL, NULL, found));
    CHECK(agree(found[1].scale, best_scale(table + 1, kRows / 2, kColumns, kLoc)));
    nonstat_summary_create(kLoc, &summary);
    CHECK(!nonstat_summary_update_weighted(summary, table, kRows, kColumns, weights,
                                           options.weight_each));
    CHECK(nonstat_summary_fit(summary, "GG", &options, &fit) && refused("weights"));
    options.weights = NULL;
    CHECK(!nonstat_summary_fit(summary, "GG", &options, &fit));
    CHECK(!nonstat_fit_estimate(fit, found) && agree(found->scale, half));
    nonstat_fit_destroy(fit);
    nonstat_summary_destroy(summary);
  }
  each[3] = -1, options.weights = each;
  CHECK(nonstat_fit_create(table, kRows, kColumns, "GG", &options, &fit) && refused("negative"));
  options.size = offsetof(nonstat_fit_options, weights);
  CHECK(!nonstat_fit_create(table, kRows, kColumns, "GG", &options, &fit));
  CHECK(!nonstat_fit_estimate(fit, found) &&
        agree(found->scale, best_scale(table, kCount, 1, kLoc)));
  nonstat_fit_destroy(fit);
}

/* The structs are those of a program that was built against a later header. */
static void test_many_and_growth(void) {
  struct {
    nonstat_fit_options known;
    double later;
  } options = {{.size = sizeof options, .N = 2}, 0};
  struct {
    nonstat_estimate known;
    double later;
  } found[kColumns] = {{{.size = sizeof *found}, 7}};
  static double gapped[kCount];
  memcpy(gapped, table, sizeof table);
  gapped[0] = NAN, gapped[1] = INFINITY;
  const double loc[] = {kLoc, NAN, 3};
  CHECK(nonstat_fit_many(gapped, kRows, kColumns, kColumns, 1, "GG", &options.known, loc, NULL,
                         &found->known) == NONSTAT_OK);
  CHECK(found[0].known.count == kRows - 1 && found[0].later == 0);
  CHECK(agree(found[0].known.scale, best_scale(table + kColumns, kRows - 1, kColumns, kLoc)));
  CHECK(found[1].known.status == NONSTAT_INVALID_ARGUMENT && isnan(found[1].known.scale));
  CHECK(strstr(found[1].known.error, "infinity") && !found[1].known.converged);
  CHECK(agree(found[2].known.scale, best_scale(table + 2, kRows, kColumns, 3)));

  options.known.loc = &kLoc; /* stored by columns, and read from the end */
  CHECK(nonstat_fit_many(table + kCount - 1, kRows, kColumns, -1, -kRows, "GG", &options.known,
                         NULL, NULL, &found->known) == NONSTAT_OK);
  CHECK(agree(found[2].known.scale, best_scale(table, kRows, 1, kLoc)));

  nonstat_fit* fit;
  options.later = 1;
  CHECK(nonstat_fit_create(table, kCount, 1, "GG", &options.known, &fit) && refused("not know"));
  options.known.size = 8;
  CHECK(nonstat_fit_create(table, kCount, 1, "GG", &options.known, &fit) && refused("size"));
}

static void test_summaries(void) {
  nonstat_summary *summary, *later, *other;
  nonstat_summary_create(kLoc, &summary);
  nonstat_summary_create(kLoc, &later);
  nonstat_summary_create(0, &other);
  for (int row = 0; row < kRows; row += 100) {
    CHECK(!nonstat_summary_update(row < 700 ? summary : later, table + row * kColumns, 100,
                                  kColumns));
  }
  const double gap[] = {1, NAN};
  CHECK(nonstat_summary_update(summary, gap, 2, 1) && refused("NaN"));
  CHECK(nonstat_summary_append(summary, other) && refused("different centres"));
  CHECK(nonstat_summary_append(summary, later) == 0 && nonstat_summary_count(summary) == kCount);

  nonstat_fit_options options = {.size = sizeof options, .N = 2};
  nonstat_fit* fit;
  CHECK(nonstat_summary_fit(other, "GG", NULL, &fit) && refused("at least 2"));
  CHECK(nonstat_summary_fit(summary, "GG", &options, &fit) == NONSTAT_OK);
  nonstat_summary_destroy(summary);
  const double scale = best_scale(table, kCount, 1, kLoc);
  CHECK(agree(estimate_of(fit).scale, scale));
  CHECK(fabs(log(nonstat_fit_standard_error(fit, NONSTAT_SCALE) * sqrt(kCount) / scale)) < 0.7);
  nonstat_fit_destroy(fit);
  options.fit_loc = 1;
  CHECK(nonstat_summary_fit(later, "GG", &options, &fit) && refused("centre already"));
  nonstat_summary_destroy(later);
  nonstat_summary_destroy(other);
}

static void test_refusals(void) {
  nonstat_fit_options options = {.size = sizeof options, .df_epoch = 5};
  nonstat_fit* fit;
  CHECK(nonstat_fit_create(table, kCount, 1, "GA", &options, &fit) && !fit && refused("family"));
  CHECK(nonstat_fit_create(table, kCount, 1, NULL, NULL, &fit) && refused("family"));
  CHECK(nonstat_fit_create(NULL, kCount, 1, "GG", NULL, &fit) && refused("null"));
  CHECK(nonstat_fit_create(table, kCount, 0, "GG", NULL, &fit) && refused("at least 2"));
  CHECK(nonstat_fit_create(table, (size_t)1 << 31, (size_t)-2, "GG", NULL, &fit) &&
        refused("count"));
  options.block = kCount;
  CHECK(nonstat_fit_create(table, kCount, 1, "AA", &options, &fit) && refused("5 blocks"));
  CHECK(nonstat_fit_estimate(NULL, NULL) && refused("fit is null"));
  CHECK(isnan(nonstat_summary_count(NULL)) && refused("summary is null"));
  nonstat_fit_destroy(NULL);
  nonstat_summary_destroy(NULL);
}

/* One look with no texture is the exponential law, whose scale is half the mean. */
static void test_intensities(void) {
  static double x[kCount];
  for (int i = 0; i < kCount; ++i) x[i] = fabs(table[i] - kLoc);
  const double scale = best_scale(x, kCount, 1, 0) / sqrt(8), dim = 2, infinite = INFINITY,
               p = 1e-6;
  nonstat_fit_options options = {.size = sizeof options, .N = INFINITY, .dim = dim};
  nonstat_estimate found = {.size = sizeof found};
  nonstat_likelihood sum = {.size = sizeof sum};
  nonstat_distribution* law;
  nonstat_summary* summary;
  nonstat_fit* fit;
  CHECK(!nonstat_fit_many(x, kCount, 1, 1, 1, "GG", &options, NULL, NULL, &found));
  CHECK(agree(found.scale, scale) && agree(found.loglik, -kCount * (1 + log(2 * scale))));
  CHECK(!nonstat_fit_create(x, kRows, kColumns, "GG", &options, &fit));
  CHECK(fabs(nonstat_fit_standard_error(fit, NONSTAT_SCALE) * sqrt(kCount) / scale - 1) < 0.4);
  CHECK(nonstat_fit_marginal(fit, &law) && refused("nonstat_fit_radial"));
  CHECK(!nonstat_fit_radial(fit, &law) && !nonstat_loglik(law, x, kCount, &sum));
  CHECK(agree(sum.value, found.loglik) && fabs(sum.d_scale) < 1e-2 && sum.d_loc == 0);
  CHECK(agree(nonstat_evaluate_scalar(law, NONSTAT_ISF, p), -2 * scale * log(p)));
  double threshold;
  CHECK(!nonstat_evaluate_each(law, NONSTAT_ISF, &p, NULL, &kLoc, 1, &threshold));
  CHECK_CLOSE(threshold, -2 * kLoc * log(p));
  nonstat_distribution_destroy(law);
  nonstat_fit_destroy(fit);

  nonstat_marginals laws = {.size = sizeof laws, .rows = 1, .columns = 1};
  laws.N.values = &infinite, laws.dim.values = &dim;
  CHECK(!nonstat_marginals_evaluate(&laws, NONSTAT_ISF, (nonstat_values){&p, 0, 0}, &threshold));
  CHECK_CLOSE(threshold, -2 * log(p));
  CHECK(nonstat_marginals_value_at_risk(&laws, 0.99, &threshold) && refused("NONSTAT_ISF"));

  CHECK(!nonstat_intensity_summary_create(dim, &summary));
  CHECK(nonstat_summary_update(summary, table, kCount, 1) && refused("negative"));
  CHECK(!nonstat_summary_update(summary, x, kCount, 1));
  options.dim = 3;
  CHECK(nonstat_summary_fit(summary, "GG", &options, &fit) && refused("leave dim out"));
  options.dim = 0;
  CHECK(!nonstat_summary_fit(summary, "GG", &options, &fit) &&
        agree(estimate_of(fit).scale, scale));
  nonstat_fit_destroy(fit);
  nonstat_summary_destroy(summary);
  options.dim = dim, options.loc = &kLoc;
  CHECK(nonstat_fit_create(x, kCount, 1, "GG", &options, &fit) && refused("no centre"));
}

/* Beyond any limit the distance is exponential again, so a clipped value adds its limit to the sum
 * of the distances, and nothing to their number. */
static void test_recording(void) {
  const double limits[] = {kLoc - 1.5, kLoc + 1.5}, wrong[] = {1, 0};
  static double x[kCount];
  double sum = 0, exact = 0;
  for (int i = 0; i < kCount; ++i) {
    x[i] = fmin(fmax(table[i], limits[0]), limits[1]);
    sum += fabs(x[i] - kLoc);
    exact += fabs(table[i] - kLoc) < 1.5;
  }
  nonstat_fit_options options = {.size = sizeof options, .N = 2, .loc = &kLoc};
  nonstat_estimate found = {.size = sizeof found};
  CHECK(!nonstat_fit_many(x, kCount, 1, 1, 1, "GG", &options, NULL, NULL, &found));
  CHECK(found.looks == NONSTAT_LOOKS_CLIPPED);
  options.clipped = limits;
  nonstat_fit* fit;
  CHECK(!nonstat_fit_create(x, kRows, kColumns, "GG", &options, &fit));
  CHECK(agree(estimate_of(fit).scale, sqrt(2) * sum / exact) && !estimate_of(fit).looks);
  CHECK(fabs(nonstat_fit_standard_error(fit, NONSTAT_SCALE) * sqrt(exact / 2) - 1) < 0.5);

  /* A program that was built before the estimate had dim and looks. */
  found.size = offsetof(nonstat_estimate, dim);
  found.dim = 7;
  CHECK(!nonstat_fit_estimate(fit, &found) && found.dim == 7 && found.count == kCount);
  nonstat_fit_destroy(fit);

  nonstat_summary* summary;
  CHECK(!nonstat_summary_create(kLoc, &summary));
  CHECK(nonstat_summary_set_recording(summary, wrong, NULL, 0) && refused("low < high"));
  CHECK(!nonstat_summary_set_recording(summary, limits, NULL, 0));
  CHECK(!nonstat_summary_update(summary, table, kRows, kColumns));
  CHECK(nonstat_summary_set_recording(summary, NULL, NULL, 0) && refused("already"));
  options.clipped = NULL;
  CHECK(!nonstat_summary_fit(summary, "GG", &options, &fit));
  CHECK(agree(estimate_of(fit).scale, sqrt(2) * sum / exact));
  nonstat_fit_destroy(fit);
  nonstat_summary_destroy(summary);
  options.step = 0.5;
  CHECK(nonstat_fit_create(x, kCount, 1, "GG", &options, &fit) && refused("multiple of step"));
}

/* The expected counts of exponential intensities, which have dim 2 and half their mean as scale. */
static void test_histogram(void) {
  const double edges[] = {0, 0.5, 1, 2, 4, INFINITY};
  double counts[5];
  for (int i = 0; i < 5; ++i) counts[i] = 1e6 * (exp(-edges[i]) - exp(-edges[i + 1]));
  nonstat_fit_options options = {.size = sizeof options, .N = INFINITY, .fit_dim = 1};
  nonstat_fit* fit;
  CHECK(!nonstat_fit_histogram(counts, edges, 5, "GG", &options, &fit));
  const nonstat_estimate found = estimate_of(fit);
  CHECK(fabs(found.dim - 2) < 1e-4 && fabs(found.scale - 0.5) < 1e-4 && found.N == INFINITY);
  double low, high;
  CHECK(!nonstat_fit_interval(fit, NONSTAT_DIM, 0.95, &low, &high) && low < 2 && 2 < high);
  CHECK(high - low < 0.05 && nonstat_fit_standard_error(fit, NONSTAT_N) == 0);
  nonstat_fit_destroy(fit);
  counts[1] = -1;
  CHECK(nonstat_fit_histogram(counts, edges, 5, "GG", &options, &fit) && refused("negative"));
  options.N = 0;
  CHECK(nonstat_fit_histogram(counts, edges, 5, "GG", &options, &fit) && refused("N is held"));
}

int main(void) {
  uint64_t state = 5;
  for (int i = 0; i < kCount; ++i) {
    table[i] = kLoc + log(uniform(&state));
    table[i] -= log(uniform(&state));
  }
  test_held_shape();
  test_free_fit();
  test_weights();
  test_many_and_growth();
  test_summaries();
  test_intensities();
  test_recording();
  test_histogram();
  test_refusals();
  return failures != 0;
}
