/* Amplitude distributions for non-stationary correlated systems: the C interface.
 *
 * No function throws. Handles are immutable and may be shared between threads. A function that
 * returns a double gives NaN when it fails; a NaN argument gives NaN and is no failure. */
#ifndef NONSTAT_NONSTAT_H
#define NONSTAT_NONSTAT_H

#include <stddef.h>

#if defined(NONSTAT_EXPORTS) && defined(__GNUC__)
#define NONSTAT_API __attribute__((visibility("default")))
#else
#define NONSTAT_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* This type and nonstat_function are int, so that an unlisted value is an error, not undefined. */
typedef int nonstat_status;
enum {
  NONSTAT_OK = 0,
  NONSTAT_INVALID_ARGUMENT = 1,
  NONSTAT_INACCURATE = 2, /* a kernel could not reach its tolerance */
  NONSTAT_OUT_OF_MEMORY = 3,
  NONSTAT_INTERNAL_ERROR = 4
};

/* The functions of a distribution, as X(constant, name in C++ and Python, code).
 *
 * ppf and isf are NaN outside [0, 1].
 * log_generator is log g_dim(q), where dim is 1 for a marginal, whose loc and scale play no part;
 * it is NaN for q < 0. Its exact form runs a quadrature for each point instead of reading a table.
 */
#define NONSTAT_FUNCTIONS(X)                 \
  X(NONSTAT_LOGPDF, logpdf, 0)               \
  X(NONSTAT_PDF, pdf, 1)                     \
  X(NONSTAT_CDF, cdf, 2)                     \
  X(NONSTAT_SF, sf, 3)                       \
  X(NONSTAT_LOGCDF, logcdf, 4)               \
  X(NONSTAT_LOGSF, logsf, 5)                 \
  X(NONSTAT_PPF, ppf, 6)                     \
  X(NONSTAT_ISF, isf, 7)                     \
  X(NONSTAT_LOG_GENERATOR, log_generator, 8) \
  X(NONSTAT_LOG_GENERATOR_EXACT, log_generator_exact, 9)

typedef int nonstat_function;
#define NONSTAT_ENUMERATOR(constant, name, code) constant = code,
enum { NONSTAT_FUNCTIONS(NONSTAT_ENUMERATOR) NONSTAT_FUNCTION_COUNT };
#undef NONSTAT_ENUMERATOR

typedef struct nonstat_model nonstat_model;
typedef struct nonstat_distribution nonstat_distribution;

NONSTAT_API const char* nonstat_version(void);

/* The outcome of this thread's latest call that can fail. The text is empty after a success, and
 * is valid until the thread's next such call. */
NONSTAT_API nonstat_status nonstat_last_status(void);
NONSTAT_API const char* nonstat_last_error(void);

/* r = sqrt(Q A B) g, with Q = chi2(N) / N, A = m / chi2(df_epoch) and B = M / chi2(df_ensemble).
 * INFINITY for N or a df makes its factor 1. A null m or M stands for df - 2. `spectrum` holds
 * the eigenvalues of D, each with the weight N / size, and is copied; a size of 0 means D = 1.
 * On failure *model is null. */
NONSTAT_API nonstat_status nonstat_model_create(double N, double df_epoch, double df_ensemble,
                                                const double* m, const double* M,
                                                const double* spectrum, size_t size,
                                                nonstat_model** model);

/* The law of one amplitude, and that of q = r' C^-1 r for 1 <= dim <= 1,000,000. A distribution
 * may outlive its model. On failure *distribution is null. */
NONSTAT_API nonstat_status nonstat_marginal_create(const nonstat_model* model, double loc,
                                                   double scale,
                                                   nonstat_distribution** distribution);
NONSTAT_API nonstat_status nonstat_radial_create(const nonstat_model* model, int dim,
                                                 nonstat_distribution** distribution);

/* Both accept null. */
NONSTAT_API void nonstat_model_destroy(nonstat_model* model);
NONSTAT_API void nonstat_distribution_destroy(nonstat_distribution* distribution);

/* out[i] = function(x[i]) for i < n, on OpenMP's threads. x and out may be the same array, but
 * must not overlap otherwise. On failure the contents of out are unspecified. */
NONSTAT_API nonstat_status nonstat_evaluate(const nonstat_distribution* distribution,
                                            nonstat_function function, const double* x, size_t n,
                                            double* out);
NONSTAT_API double nonstat_evaluate_scalar(const nonstat_distribution* distribution,
                                           nonstat_function function, double x);

/* Finite v and x >= 0. */
NONSTAT_API double nonstat_log_kv(double v, double x);
/* 0 < a <= 1e6, |b| <= 1e6 and x >= 0. */
NONSTAT_API double nonstat_log_hyperu(double a, double b, double x);
/* x < 1, c > 0 and |a|, |b|, c <= 1e6; and c > a > 0, c > b > 0, or no negative term in the series.
 */
NONSTAT_API double nonstat_log_hyp2f1(double a, double b, double c, double x);
/* log |1F1|, for b > 0, |a| <= 1e4 and finite x. With a null sign, a negative 1F1 fails. */
NONSTAT_API double nonstat_log_hyp1f1(double a, double b, double x, double* sign);

#ifdef __cplusplus
}
#endif

#endif
