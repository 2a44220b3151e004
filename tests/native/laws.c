/* Moments, risk, likelihoods, the joint law and draws, from C, against Student's closed forms. */
#include "check_c.h"

/* Of dim amplitudes at the squared distance q, with m = df - 2. */
static double student(double q, int dim, double df) {
  return lgamma((df + dim) / 2) - lgamma(df / 2) - dim * log(kPi * (df - 2)) / 2 -
         (df + dim) / 2 * log1p(q / (df - 2));
}

static double placed(double x, double df, double loc, double scale) {
  return student(pow((x - loc) / scale, 2), 1, df) - log(scale);
}

static void test_moments(void) {
  nonstat_model* model = model_of(4, 9, INFINITY);
  nonstat_distribution* q;
  nonstat_radial_create(model, 3, &q);
  nonstat_distribution* x = marginal(model, -2, 3);
  const double square = 1.5 * 7 / 5; /* E[S^2] = (1 + 2/N) (df - 2) / (df - 4) */
  CHECK_CLOSE(nonstat_moment(x, 3), -8.0 - 3 * 2 * 9);
  CHECK_CLOSE(nonstat_moment(x, 4), 16 + 6 * 4 * 9 + 3 * 81 * square);
  CHECK_CLOSE(nonstat_variance(x), 9.0);
  CHECK_CLOSE(nonstat_standard_deviation(x), 3.0);
  CHECK_CLOSE(nonstat_variance(q), 15 * square - 9);
  CHECK(nonstat_moment(q, 5) == INFINITY && nonstat_moment(x, 10) == INFINITY);
  CHECK(isnan(nonstat_moment(x, 9)) && nonstat_last_status() == NONSTAT_OK);
  CHECK(isnan(nonstat_moment(x, 301)) && refused("order"));
  CHECK(isnan(nonstat_expected_shortfall(q, 0.99)) && refused("marginal"));
  nonstat_distribution_destroy(x);
  nonstat_distribution_destroy(q);
}

/* At df = 2 the loss beyond the level p is (2p - 1) / sqrt(2p (1 - p)). */
static void test_risk(void) {
  const double two = 2, p = 0.975;
  nonstat_model* model;
  nonstat_model_create(INFINITY, 2, INFINITY, &two, NULL, NULL, 0, &model);
  nonstat_distribution* law = marginal(model, 0.5, 3);
  CHECK_CLOSE(nonstat_value_at_risk(law, p), 3 * (2 * p - 1) / sqrt(2 * p * (1 - p)) - 0.5);
  CHECK_CLOSE(nonstat_expected_shortfall(law, p), 3 * sqrt(2 * p / (1 - p)) - 0.5);
  CHECK(isnan(nonstat_value_at_risk(law, 99)) && refused("fraction"));
  nonstat_distribution_destroy(law);
}

enum { kCount = 50 };

static void test_each_point(void) {
  nonstat_distribution* law = marginal(model_of(INFINITY, 5, INFINITY), 1, 7);
  double x[kCount], scale[kCount], out[kCount];
  for (int i = 0; i < kCount; ++i) x[i] = i - 20, scale[i] = 1 + i / 8.0;
  CHECK(nonstat_evaluate_each(law, NONSTAT_LOGPDF, x, NULL, scale, kCount, out) == NONSTAT_OK);
  for (int i = 0; i < kCount; ++i) {
    CHECK_CLOSE(out[i], placed(x[i], 5, 1, scale[i]));
    CHECK_CLOSE(nonstat_logpdf(x[i], INFINITY, INFINITY, 5, 1, scale[i], NULL, NULL), out[i]);
  }
  CHECK(nonstat_evaluate_each(law, NONSTAT_LOG_GENERATOR, scale, x, scale, 1, out) == NONSTAT_OK);
  CHECK_CLOSE(out[0], student(scale[0], 1, 5));
  scale[3] = -1;
  CHECK(nonstat_evaluate_each(law, NONSTAT_CDF, x, x, scale, kCount, x) && refused("scale"));
  CHECK(isnan(x[3]) && x[2] == 0.5 && x[4] == 0.5);
  CHECK(nonstat_evaluate_each(law, NONSTAT_CDF, x, NULL, out, 2, out + 1) && refused("overlap"));
  CHECK(isnan(nonstat_logpdf(1, 5, 2, 5, 0, 1, NULL, NULL)) && refused("unless m is given"));
  nonstat_distribution_destroy(law);
}

static void test_loglik(void) {
  nonstat_distribution* law = marginal(model_of(INFINITY, INFINITY, 5), 1, 2);
  double x[kCount], scale[kCount], weights[kCount], d_scale[kCount];
  double value = 0, d_df = 0, d_loc = 0, weighted = 0;
  for (int i = 0; i < kCount; ++i) {
    x[i] = (i - 20) / 3.0, scale[i] = 1 + i / 8.0, weights[i] = i % 3;
    value += placed(x[i], 5, 1, 2);
    d_df += (placed(x[i], 5.0001, 1, 2) - placed(x[i], 4.9999, 1, 2)) / 0.0002;
    d_loc += 6 * (x[i] - 1) / (12 + pow(x[i] - 1, 2));
    weighted += weights[i] * placed(x[i], 5, 1, scale[i]);
  }
  nonstat_likelihood sum = {.size = sizeof sum};
  CHECK(nonstat_loglik(law, x, kCount, &sum) == NONSTAT_OK);
  CHECK_CLOSE(sum.value, value);
  CHECK_CLOSE(sum.d_loc, d_loc);
  CHECK(fabs(sum.d_df_ensemble - d_df) < 1e-6 && sum.d_N == 0 && sum.d_df_epoch == 0);

  CHECK(nonstat_loglik_each(law, x, NULL, scale, weights, kCount, &sum, NULL, d_scale) == 0);
  CHECK_CLOSE(sum.value, weighted);
  for (int i = 0; i < kCount; ++i) {
    const double q = pow((x[i] - 1) / scale[i], 2);
    CHECK_CLOSE(d_scale[i], weights[i] * (6 * q / (3 + q) - 1) / scale[i]);
  }
  CHECK(nonstat_loglik_each(law, x, NULL, NULL, NULL, 9, &sum, d_scale, NULL) && refused("d_loc"));
  CHECK(nonstat_loglik_each(law, x, NULL, scale, NULL, 9, &sum, NULL, x) && refused("overlap"));
  CHECK(nonstat_loglik(law, x, (size_t)-1, &sum) && refused("negative"));
  sum.size = 0;
  CHECK(nonstat_loglik(law, x, kCount, &sum) && refused("size"));
  nonstat_distribution_destroy(law);
}

static double always(void* number) { return *(double*)number; }

static void test_draws_by_inversion(void) {
  nonstat_distribution* law = marginal(model_of(2, INFINITY, INFINITY), 0, sqrt(2));
  uint64_t state = 1, again = 1;
  double x[kCount], end = 0;
  CHECK(nonstat_sample(law, uniform, &state, kCount, x) == NONSTAT_OK);
  for (int i = 0; i < kCount; ++i) {
    const double p = uniform(&again);
    CHECK_CLOSE(x[i], p < 0.5 ? log(2 * p) : -log(2 - 2 * p));
  }
  CHECK(nonstat_sample(law, always, &end, 1, x) == NONSTAT_OK && isfinite(x[0]));
  end = 32767;
  CHECK(nonstat_sample(law, always, &end, 1, x) && refused("outside"));
  CHECK(nonstat_sample(law, NULL, NULL, 1, x) && refused("null"));
  nonstat_distribution_destroy(law);
}

/* C = [[4, 2], [2, 10]], whose inverse is [[10, -2], [-2, 4]] / 36. */
static void test_joint(void) {
  const double root[] = {2, 0, 1, 3}, whole[] = {4, 2, 2, 10}, transposed[] = {2, 1, 0, 3},
               mean[] = {1, -1};
  nonstat_model* model = model_of(INFINITY, 12, INFINITY);
  nonstat_joint* joint;
  CHECK(nonstat_joint_create(model, 2, transposed, NULL, &joint) && refused("transpose"));
  CHECK(nonstat_joint_create(model, 2, whole, NULL, &joint) && refused("not C"));
  const double singular[] = {1, 0, 1, 1e-8};
  CHECK(nonstat_joint_create(model, 2, singular, NULL, &joint) && !joint && refused("singular"));
  CHECK(nonstat_joint_create(model, 2, root, mean, &joint) == NONSTAT_OK);
  nonstat_model_destroy(model);
  const double row[] = {4, 1}, q = (90 - 24 + 16) / 36.0, want = student(q, 2, 12) - log(6);
  double out[2];
  nonstat_joint_evaluate(joint, NONSTAT_JOINT_MAHALANOBIS, row, 1, out);
  CHECK_CLOSE(out[0], q);
  nonstat_joint_evaluate(joint, NONSTAT_JOINT_LOGPDF, row, 1, out);
  CHECK_CLOSE(out[0], want);
  nonstat_joint_evaluate(joint, NONSTAT_JOINT_PDF, row, 1, out);
  CHECK_CLOSE(out[0], exp(want));
  nonstat_joint_evaluate(joint, NONSTAT_JOINT_GRAD_LOGPDF, row, 1, out);
  CHECK_CLOSE(out[0], -14 / (10 + q) * 26 / 36);
  CHECK_CLOSE(out[1], -14 / (10 + q) * 2 / 36);
  CHECK(nonstat_joint_evaluate(joint, NONSTAT_JOINT_PDF, out, 1, out + 1) && refused("overlap"));
  CHECK(nonstat_joint_evaluate(joint, 4, row, 1, out) && refused("unknown"));

  enum { kRows = 70000 }; /* more than one batch */
  static double rows[kRows][2];
  uint64_t state = 3;
  CHECK(nonstat_joint_sample(joint, uniform, &state, kRows, *rows) == NONSTAT_OK);
  double first = 0, mixed = 0, second = 0, fourth = 0;
  for (int i = 0; i < kRows; ++i) {
    const double a = rows[i][0] - 1, b = rows[i][1] + 1;
    first += a * a / kRows, mixed += a * b / kRows, second += b * b / kRows;
    fourth += pow(a / 2, 4) / kRows;
  }
  /* Each bound is 4 standard errors or a little more. */
  CHECK(fabs(first - 4) < 0.11 && fabs(mixed - 2) < 0.12 && fabs(second - 10) < 0.26);
  CHECK(fabs(fourth - 3.75) < 0.33);
  state = 3;
  for (int i = 0; i < 2; ++i) nonstat_joint_sample(joint, uniform, &state, 1, out);
  CHECK(out[0] == rows[1][0] && out[1] == rows[1][1]);
  nonstat_joint_destroy(joint);
}

/* Laplace's law of rate 1 / scale in the first column, and Cauchy's in the second. Few rows and
 * many take different routes. */
static void test_marginals(size_t rows) {
  enum { kMost = 300 };
  static double scale[kMost], x[kMost][2], out[kMost][2];
  double N[] = {2, INFINITY};
  const double df[] = {INFINITY, 1}, m[] = {INFINITY, 2}, loc = 3;
  for (size_t i = 0; i < rows; ++i) scale[i] = 1 + i, x[i][0] = x[i][1] = 2 - 0.5 * i;
  nonstat_marginals laws = {.size = sizeof laws,
                            .rows = rows,
                            .columns = 2,
                            .N = {N, 0, 1},
                            .df_epoch = {df, 0, 1},
                            .m = {m, 0, 1},
                            .loc = {&loc, 0, 0},
                            .scale = {scale, 1, 0}};
  const nonstat_values table = {*x, 2, 1};
  const size_t last = rows - 1;
  const double laplace = scale[last] / sqrt(2), cauchy = scale[last] * sqrt(2), d = x[last][0] - 3;
  CHECK(nonstat_marginals_evaluate(&laws, NONSTAT_CDF, table, *out) == NONSTAT_OK);
  CHECK_CLOSE(out[last][0], exp(d / laplace) / 2);
  CHECK_CLOSE(out[last][1], 0.5 + atan(d / cauchy) / kPi);
  CHECK(nonstat_marginals_value_at_risk(&laws, 0.75, *out) == NONSTAT_OK);
  CHECK_CLOSE(out[last][1], cauchy - 3);
  CHECK(nonstat_marginals_expected_shortfall(&laws, 0.99, *out) == NONSTAT_OK);
  CHECK_CLOSE(out[last][0], laplace * (1 + log(50)) - 3);
  CHECK(out[last][1] == INFINITY);
  CHECK(nonstat_marginals_moment(&laws, 2, *out) == NONSTAT_OK);
  CHECK_CLOSE(out[last][0], 9 + 2 * laplace * laplace);
  CHECK(nonstat_marginals_variance(&laws, *out) == NONSTAT_OK && isnan(out[last][1]));
  CHECK_CLOSE(out[last][0], 2 * laplace * laplace);

  uint64_t state = 1;
  double inside = 0;
  CHECK(nonstat_marginals_sample(&laws, uniform, &state, *out) == NONSTAT_OK);
  for (size_t i = 0; i < rows; ++i) inside += fabs(out[i][1] - 3) < scale[i] * sqrt(2);
  CHECK(fabs(inside - rows / 2.0) <= 2 * sqrt(rows)); /* 4 standard errors */

  CHECK(nonstat_marginals_evaluate(&laws, NONSTAT_CDF, table, *x + 1) && refused("overlap"));
  CHECK(nonstat_marginals_value_at_risk(&laws, 99, *out) && refused("level"));
  N[1] = -1;
  CHECK(nonstat_marginals_evaluate(&laws, NONSTAT_LOGPDF, table, *x) && refused("N "));
  CHECK_CLOSE(x[last][0], d / laplace - log(2 * laplace));
  CHECK(isnan(x[last][1]));
  laws.N.values = NULL;
  CHECK(nonstat_marginals_variance(&laws, *out) && refused("N"));
}

int main(void) {
  test_marginals(3);
  test_marginals(299);
  test_moments();
  test_risk();
  test_each_point();
  test_loglik();
  test_draws_by_inversion();
  test_joint();
  return failures != 0;
}
