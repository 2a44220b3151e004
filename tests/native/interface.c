/* The C interface, from C, against laws that have elementary closed forms. */
#include <nonstat/nonstat.h>

#include "check_c.h"

/* N = 2 gives Laplace's law, with the rate sqrt(2) / scale. */
static void test_every_function(void) {
  nonstat_model* model;
  CHECK(nonstat_model_create(2, INFINITY, INFINITY, NULL, NULL, NULL, 0, &model) == NONSTAT_OK);
  nonstat_distribution* law = marginal(model, 1, 3);
  const double rate = sqrt(2) / 3, x = 5, tail = exp(-rate * (x - 1)) / 2;
  const double generator = -log(2) / 2 - sqrt(2 * x);
  const struct {
    nonstat_function function;
    double x, want;
  } cases[] = {{NONSTAT_LOGPDF, x, log(rate * tail)},
               {NONSTAT_PDF, x, rate * tail},
               {NONSTAT_CDF, x, 1 - tail},
               {NONSTAT_SF, x, tail},
               {NONSTAT_LOGCDF, x, log1p(-tail)},
               {NONSTAT_LOGSF, x, log(tail)},
               {NONSTAT_PPF, tail, 2 - x},
               {NONSTAT_ISF, tail, x},
               {NONSTAT_LOG_GENERATOR, x, generator},
               {NONSTAT_LOG_GENERATOR_EXACT, x, generator}};
  for (size_t i = 0; i < sizeof cases / sizeof *cases; ++i) {
    const double scalar = nonstat_evaluate_scalar(law, cases[i].function, cases[i].x);
    CHECK_CLOSE(scalar, cases[i].want);
    double values[2] = {cases[i].x, NAN};
    CHECK(nonstat_evaluate(law, cases[i].function, values, 2, values) == NONSTAT_OK);
    CHECK(values[0] == scalar && isnan(values[1]));
  }
  nonstat_distribution_destroy(law);
}

static void test_long_batch(void) {
  enum { kSize = 40001 };
  static double x[kSize], out[kSize];
  nonstat_model* model;
  nonstat_model_create(2, INFINITY, INFINITY, NULL, NULL, NULL, 0, &model);
  nonstat_distribution* law = marginal(model, 0, 1);
  for (int i = 0; i < kSize; ++i) x[i] = (i - 20000) / 1000.0;
  CHECK(nonstat_evaluate(law, NONSTAT_LOGPDF, x, kSize, out) == NONSTAT_OK);
  int wrong = 0;
  for (int i = 0; i < kSize; ++i) {
    wrong += !(fabs(out[i] + log(2) / 2 + sqrt(2) * fabs(x[i])) < 3e-11);
  }
  CHECK(wrong == 0);
  nonstat_distribution_destroy(law);
}

/* One algebraic factor alone gives Student's law: Cauchy's at df = 1, of scale sqrt(m). */
static void test_numerators(void) {
  const double four = 4;
  nonstat_model* models[3];
  nonstat_model_create(INFINITY, 1, INFINITY, &four, NULL, NULL, 0, &models[0]);
  nonstat_model_create(INFINITY, INFINITY, 1, NULL, &four, NULL, 0, &models[1]);
  nonstat_model_create(INFINITY, 3, INFINITY, NULL, NULL, NULL, 0, &models[2]);
  const double want[3] = {2 / (13 * kPi), 2 / (13 * kPi), 2 / (100 * kPi)};
  for (int i = 0; i < 3; ++i) {
    nonstat_distribution* law = marginal(models[i], 0, 1);
    CHECK_CLOSE(nonstat_evaluate_scalar(law, NONSTAT_PDF, 3), want[i]);
    nonstat_distribution_destroy(law);
  }
}

/* With N = 4, the spectrum {1.5, 0.5} makes Q a sum of exponentials of means 3/4 and 1/4, whose
 * density is 2 (exp(-4Q/3) - exp(-4Q)). Each term mixes the Gaussian into a Laplace law. */
static void test_spectrum(void) {
  const double spectrum[] = {1.5, 0.5}, slow = sqrt(8 / 3.0), fast = sqrt(8);
  nonstat_model* model;
  CHECK(nonstat_model_create(4, INFINITY, INFINITY, NULL, NULL, spectrum, 2, &model) == NONSTAT_OK);
  nonstat_distribution* law = marginal(model, 0, 1);
  CHECK_CLOSE(nonstat_evaluate_scalar(law, NONSTAT_SF, 1), 0.75 * exp(-slow) - 0.25 * exp(-fast));
  nonstat_distribution_destroy(law);
}

static void test_radial(void) {
  nonstat_model* model;
  nonstat_distribution *law, *none;
  nonstat_model_create(INFINITY, INFINITY, INFINITY, NULL, NULL, NULL, 0, &model);
  CHECK(nonstat_radial_create(model, 2, &law) == NONSTAT_OK);
  CHECK_CLOSE(nonstat_evaluate_scalar(law, NONSTAT_LOGSF, 7), -3.5);
  CHECK_CLOSE(nonstat_evaluate_scalar(law, NONSTAT_LOG_GENERATOR, 7), -3.5 - log(2 * kPi));
  none = law;
  CHECK(nonstat_radial_create(model, 0, &none) && !none && refused("dim"));
  CHECK(nonstat_marginal_create(model, NAN, 1, &none) && refused("loc"));
  CHECK(nonstat_marginal_create(model, 0, 0, &none) && refused("scale"));
  CHECK(nonstat_marginal_create(model, 0, 1, NULL) && refused("address"));

  double x[3] = {1, 2, 3};
  CHECK(nonstat_evaluate(law, 10, x, 3, x) && refused("unknown function"));
  CHECK(isnan(nonstat_evaluate_scalar(law, -1, 1)) && refused("unknown function"));
  CHECK(isnan(nonstat_evaluate_scalar(law, -2, 1)) && refused("unknown function"));
  CHECK(nonstat_evaluate(law, NONSTAT_PDF, NULL, 3, x) && refused("null"));
  CHECK(nonstat_evaluate(law, NONSTAT_PDF, x, 2, x + 1) && refused("overlap"));
  CHECK(nonstat_evaluate(law, NONSTAT_PDF, x + 1, 2, x) && refused("overlap"));
  CHECK(nonstat_evaluate(law, NONSTAT_PDF, x, 1, x + 1) == NONSTAT_OK);
  CHECK(nonstat_evaluate(law, NONSTAT_PDF, NULL, 0, NULL) == NONSTAT_OK && !*nonstat_last_error());
  nonstat_distribution_destroy(law);
  nonstat_model_destroy(model);
}

static void test_refusals(void) {
  const double one = 1, negative = -1;
  nonstat_model* model;
  nonstat_distribution* law;
  CHECK(nonstat_model_create(0, 5, 5, NULL, NULL, NULL, 0, &model) && !model && refused("N must"));
  CHECK(nonstat_model_create(5, 2, 5, NULL, NULL, NULL, 0, &model) && refused("unless m is given"));
  CHECK(nonstat_model_create(5, 5, NAN, NULL, NULL, NULL, 0, &model) && refused("df_ensemble"));
  CHECK(nonstat_model_create(5, 5, INFINITY, NULL, &one, NULL, 0, &model) && refused("M has no"));
  CHECK(nonstat_model_create(5, 5, 5, &negative, NULL, NULL, 0, &model) && refused("m must"));
  CHECK(nonstat_model_create(5, 5, 5, NULL, NULL, &negative, 1, &model) && refused("negative"));
  CHECK(nonstat_model_create(5, 5, 5, NULL, NULL, NULL, 3, &model) && refused("spectrum is null"));
  CHECK(nonstat_marginal_create(NULL, 0, 1, &law) && refused("model is null"));
  CHECK(isnan(nonstat_evaluate_scalar(NULL, NONSTAT_PDF, 1)) && refused("distribution is null"));
  nonstat_model_destroy(NULL);
  nonstat_distribution_destroy(NULL);
}

static void test_special_functions(void) {
  double sign;
  CHECK_CLOSE(nonstat_log_kv(0.5, 2000), log(kPi / 4000) / 2 - 2000);
  CHECK_CLOSE(nonstat_log_hyperu(3, 4, 5), -3 * log(5));
  CHECK_CLOSE(nonstat_log_hyp2f1(1, 1, 2, -3), log(log(4) / 3));
  CHECK_CLOSE(nonstat_log_hyp1f1(1, 2, 3, NULL), log(expm1(3) / 3));
  CHECK_CLOSE(nonstat_log_hyp1f1(-1, 2, 8, &sign), log(3));
  CHECK(sign == -1);
  CHECK_CLOSE(nonstat_signed_log_hyperu(-1, 5, 2, &sign), log(3));
  CHECK(sign == -1 && isnan(nonstat_log_hyperu(-1, 5, 2)) && refused("negative"));
  CHECK_CLOSE(nonstat_signed_log_hyp2f1(-1, 4, -1.5, 0.75, &sign), log(3));
  CHECK(sign == 1);
  CHECK(isnan(nonstat_log_hyp1f1(-1, 2, 8, NULL)) && refused("negative"));
  double d_v, d_x; /* log K has the slope e^2x E1(2x) in v at 1/2 */
  CHECK(nonstat_grad_log_kv(0.5, 0.5, &d_v, &d_x) == NONSTAT_OK);
  CHECK_CLOSE(d_v, 0.59634736232319407); /* Gompertz's constant, e E1(1) */
  CHECK_CLOSE(d_x, -2.0);
  CHECK(nonstat_grad_log_kv(1, -1, &d_v, &d_x) && isnan(d_v) && isnan(d_x) && refused("domain"));
  CHECK(nonstat_grad_log_kv(1, 1, &d_v, NULL) && refused("null"));
  CHECK(isnan(nonstat_log_kv(1, -1)) && refused("log_kv"));
  CHECK(isnan(nonstat_log_kv(1, NAN)) && nonstat_last_status() == NONSTAT_OK);
}

int main(void) {
  test_every_function();
  test_long_batch();
  test_numerators();
  test_spectrum();
  test_radial();
  test_refusals();
  test_special_functions();
  return failures != 0;
}
