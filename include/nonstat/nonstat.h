/* Amplitude distributions for non-stationary correlated systems: the C interface.
 *
 * No function throws. Handles may be shared between threads, and all but summaries are immutable.
 * A function that returns a double gives NaN when it fails; a NaN point gives NaN and is no
 * failure. One that makes a handle sets it to null when it fails. Tables are stored by rows.
 *
 * A struct may gain fields at its end. Set its `size` to its sizeof and all else to zero, as in
 * `nonstat_fit_options options = {.size = sizeof options};`, and then the fields that you want. */
#ifndef NONSTAT_NONSTAT_H
#define NONSTAT_NONSTAT_H

#include <stddef.h>

#if defined(NONSTAT_EXPORTS) && defined(_WIN32)
#define NONSTAT_API __declspec(dllexport)
#elif defined(NONSTAT_EXPORTS) && defined(__GNUC__)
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
typedef struct nonstat_joint nonstat_joint;
typedef struct nonstat_summary nonstat_summary;
typedef struct nonstat_fit nonstat_fit;

NONSTAT_API const char* nonstat_version(void);

/* The outcome of this thread's latest call that can fail. The text is empty after a success, and
 * is valid until the thread's next such call. */
NONSTAT_API nonstat_status nonstat_last_status(void);
NONSTAT_API const char* nonstat_last_error(void);

/* ---- Models, and laws of one variable ---- */

/* r = sqrt(Q A B) g, with Q = chi2(N) / N, A = m / chi2(df_epoch) and B = M / chi2(df_ensemble).
 * INFINITY for N or a df makes its factor 1. A null m or M stands for df - 2. `spectrum` holds
 * the eigenvalues of D, each with the weight N / size, and is copied; a size of 0 means D = 1. */
NONSTAT_API nonstat_status nonstat_model_create(double N, double df_epoch, double df_ensemble,
                                                const double* m, const double* M,
                                                const double* spectrum, size_t size,
                                                nonstat_model** model);

/* The law of one amplitude, and that of q = r' C^-1 r for 1 <= dim <= 1,000,000. A distribution
 * may outlive its model. */
NONSTAT_API nonstat_status nonstat_marginal_create(const nonstat_model* model, double loc,
                                                   double scale,
                                                   nonstat_distribution** distribution);
NONSTAT_API nonstat_status nonstat_radial_create(const nonstat_model* model, int dim,
                                                 nonstat_distribution** distribution);
/* The radial law in full: that of an intensity scale * q, for any real dim from 0.01. */
NONSTAT_API nonstat_status nonstat_intensity_create(const nonstat_model* model, double dim,
                                                    double scale,
                                                    nonstat_distribution** distribution);

/* These accept null, as does every function that destroys a handle. */
NONSTAT_API void nonstat_model_destroy(nonstat_model* model);
NONSTAT_API void nonstat_distribution_destroy(nonstat_distribution* distribution);

/* out[i] = function(x[i]) for i < n, on all threads. x and out may be the same array, but
 * must not overlap otherwise. On failure the contents of out are unspecified. */
NONSTAT_API nonstat_status nonstat_evaluate(const nonstat_distribution* distribution,
                                            nonstat_function function, const double* x, size_t n,
                                            double* out);
NONSTAT_API double nonstat_evaluate_scalar(const nonstat_distribution* distribution,
                                           nonstat_function function, double x);

/* As nonstat_evaluate, with a loc and a scale for each point. Either may be null, for the
 * distribution's own; a radial one takes no loc. out may be any of the arrays. An entry outside its
 * domain fails the call and gives NaN there, but the other points get their values. */
NONSTAT_API nonstat_status nonstat_evaluate_each(const nonstat_distribution* marginal,
                                                 nonstat_function function, const double* x,
                                                 const double* loc, const double* scale, size_t n,
                                                 double* out);

/* The log density of an amplitude without memory. It needs no handle and builds no table, so it
 * suits parameters that are new at each point. */
NONSTAT_API double nonstat_logpdf(double x, double N, double df_epoch, double df_ensemble,
                                  double loc, double scale, const double* m, const double* M);

/* The moment about zero, for 0 <= order <= 300; the variance; and the standard deviation, also
 * where its square is out of range. One that does not exist is infinite or NaN, and no failure. */
NONSTAT_API double nonstat_moment(const nonstat_distribution* distribution, int order);
NONSTAT_API double nonstat_variance(const nonstat_distribution* distribution);
NONSTAT_API double nonstat_standard_deviation(const nonstat_distribution* distribution);

/* The loss -x that is exceeded with the probability 1 - level, and the mean loss beyond it. The
 * level is the confidence, such as 0.99, and must lie in [0, 1]. */
NONSTAT_API double nonstat_value_at_risk(const nonstat_distribution* marginal, double level);
NONSTAT_API double nonstat_expected_shortfall(const nonstat_distribution* marginal, double level);

/* A random source gives uniform numbers in [0, 1], which should have all 53 bits: the tails are
 * only as fine as they are. It is called on the calling thread alone. */
typedef double (*nonstat_uniform)(void* state);

/* n independent draws, each the ppf of one uniform number. */
NONSTAT_API nonstat_status nonstat_sample(const nonstat_distribution* distribution,
                                          nonstat_uniform uniform, void* state, size_t n,
                                          double* out);

/* ---- Marginals whose parameters are arrays ---- */

/* The entry of a table at a row and a column is values[row * row_step + column * column_step]. A
 * step of 0 repeats it: {&number} is one number for all, and {array, 0, 1} one for each column. */
typedef struct nonstat_values {
  const double* values;
  ptrdiff_t row_step, column_step;
} nonstat_values;

/* A table of marginals, which needs no handle. Null values stand for infinite df, loc 0, scale 1,
 * and m and M at df - 2. N must be given. */
typedef struct nonstat_marginals {
  size_t size;
  size_t rows, columns;
  nonstat_values N, df_epoch, df_ensemble, loc, scale, m, M;
  const double* spectrum; /* as for a model */
  size_t spectrum_size;
  nonstat_values dim; /* makes them radial laws, which have no loc and no measures of risk */
} nonstat_marginals;

/* Each fills `out` with rows times columns values, on all threads. It may be the very same table as
 * an argument, but must not overlap one otherwise. An entry outside its domain fails the call and
 * gives NaN there, but the other entries get their values. */
NONSTAT_API nonstat_status nonstat_marginals_evaluate(const nonstat_marginals* marginals,
                                                      nonstat_function function, nonstat_values x,
                                                      double* out);
NONSTAT_API nonstat_status nonstat_marginals_value_at_risk(const nonstat_marginals* marginals,
                                                           double level, double* out);
NONSTAT_API nonstat_status nonstat_marginals_expected_shortfall(const nonstat_marginals* marginals,
                                                                double level, double* out);
NONSTAT_API nonstat_status nonstat_marginals_moment(const nonstat_marginals* marginals, int order,
                                                    double* out);
NONSTAT_API nonstat_status nonstat_marginals_variance(const nonstat_marginals* marginals,
                                                      double* out);
/* One draw for each entry, all seeded by one uniform number. `out` must be a separate array. */
NONSTAT_API nonstat_status nonstat_marginals_sample(const nonstat_marginals* marginals,
                                                    nonstat_uniform uniform, void* state,
                                                    double* out);

/* ---- The joint law ---- */

/* C = L L'. `cholesky` is the K x K matrix L, with zeros above its diagonal. LAPACK's dpotrf gives
 * it with uplo = 'U', once you have zeroed those entries. A null mean is 0. Both are copied, and
 * the joint law may outlive its model. It refuses an L in which a diagonal entry is lost to
 * rounding beside its row, so that C is singular. */
NONSTAT_API nonstat_status nonstat_joint_create(const nonstat_model* model, size_t K,
                                                const double* cholesky, const double* mean,
                                                nonstat_joint** joint);
NONSTAT_API void nonstat_joint_destroy(nonstat_joint* joint);

typedef int nonstat_joint_function;
enum {
  NONSTAT_JOINT_LOGPDF = 0,
  NONSTAT_JOINT_PDF = 1,
  NONSTAT_JOINT_MAHALANOBIS = 2, /* q, without a square root */
  NONSTAT_JOINT_GRAD_LOGPDF = 3  /* in the row: K values */
};

/* For each of n rows of K values. The arrays must not overlap. */
NONSTAT_API nonstat_status nonstat_joint_evaluate(const nonstat_joint* joint,
                                                  nonstat_joint_function function,
                                                  const double* rows, size_t n, double* out);
/* n independent rows, each from K + 1 uniform numbers. */
NONSTAT_API nonstat_status nonstat_joint_sample(const nonstat_joint* joint, nonstat_uniform uniform,
                                                void* state, size_t n, double* rows);

/* ---- The log-likelihood ---- */

/* Where m or M was left at df - 2, the derivative in that df includes it. That in an infinite
 * parameter is 0. A value at a pole makes the sum infinite, and the derivatives but d_loc NaN. */
typedef struct nonstat_likelihood {
  size_t size;
  double value, d_N, d_df_epoch, d_df_ensemble, d_loc, d_scale;
} nonstat_likelihood;

/* The sum of the log densities, and its gradient. It builds no table, so an optimiser can afford a
 * new model and distribution at each step. A radial one takes no loc, refuses negative values,
 * and has d_loc = 0. */
NONSTAT_API nonstat_status nonstat_loglik(const nonstat_distribution* marginal, const double* x,
                                          size_t n, nonstat_likelihood* result);

/* The same with a loc, a scale and a finite weight for each value; a null array stands for the
 * marginal's own, or for 1. Values of weight 0 are left out. Unless null, d_loc and d_scale get the
 * derivative in each entry of loc and scale, and must overlap no other array. */
NONSTAT_API nonstat_status nonstat_loglik_each(const nonstat_distribution* marginal,
                                               const double* x, const double* loc,
                                               const double* scale, const double* weights, size_t n,
                                               nonstat_likelihood* result, double* d_loc,
                                               double* d_scale);

/* ---- Fits ---- */

/* A field that is zero has its default, and null options have them all. */
typedef struct nonstat_fit_options {
  size_t size;
  double N, df_epoch, df_ensemble; /* held at this value, which may be INFINITY */
  double scale;                    /* held at this standard deviation */
  const double* loc;      /* the centre; by default the mean, or a robust one where that is poor */
  int fit_loc;            /* estimate the centre by maximum likelihood, with its error */
  const double* spectrum; /* as for a model */
  size_t spectrum_size;
  size_t block;          /* the rows in each block that errors treat as independent of the others */
  double resolution;     /* values at the centre are known only to lie within this distance of it */
  const double* weights; /* one for each row, in any unit; a value of weight 0 is left out */
  int weight_each;       /* there is one for each value instead, stored by rows */
  double dim;            /* the values are intensities of this radial law, and have no centre */
  int fit_dim;           /* they are intensities whose dim is fitted; N must be held */
  /* Each is null, or two numbers: a lower and an upper limit, of which an infinite one is none.
   * With either of them, or a step, a centre that is not given is fitted. */
  const double* clipped;   /* a value at or beyond a limit is known only to lie there or beyond */
  const double* truncated; /* values beyond a limit were not recorded; any others are left out */
  double step;             /* each value was rounded to the nearest multiple of this */
} nonstat_fit_options;

/* What a sample shows of a way of recording that its fit was not told of, and that may bias it. */
enum { NONSTAT_LOOKS_CLIPPED = 1, NONSTAT_LOOKS_TRUNCATED = 2, NONSTAT_LOOKS_ROUNDED = 4 };

typedef struct nonstat_estimate {
  size_t size;
  /* Where a df is at most 2, its m is df, and the scale is that of Student's t. */
  double N, df_epoch, df_ensemble, loc, scale, loglik;
  double count, censored; /* the values, and those of them that lay at the centre */
  int converged;          /* 0 if the search failed or ended on one of its limits */
  /* What loc is: "given", "mean", "fitted", "tie" (a repeated value), "wild_median",
   * "heavy_median", "pole_median" or "pole_mode". The text is static. */
  const char* centre;
  nonstat_status status; /* if not NONSTAT_OK, there is no fit, and `error` says why */
  char error[256];
  double dim; /* of intensities, as given or fitted; else 0 */
  int looks;  /* a sum of NONSTAT_LOOKS_CLIPPED and the others; 0 for a sound sample */
} nonstat_estimate;

/* Fits "GG", "GA", "AG" or "AA" to the pooled values of a table, whose rows are steps of time. One
 * series has one column. A search that does not converge is no failure: read `converged`. */
NONSTAT_API nonstat_status nonstat_fit_create(const double* values, size_t rows, size_t columns,
                                              const char* family,
                                              const nonstat_fit_options* options,
                                              nonstat_fit** fit);
/* The same for a histogram, which has one more edge than bins. A finite outer edge truncates, and
 * an infinite one makes a bin for overflow. */
NONSTAT_API nonstat_status nonstat_fit_histogram(const double* counts, const double* edges,
                                                 size_t bins, const char* family,
                                                 const nonstat_fit_options* options,
                                                 nonstat_fit** fit);
NONSTAT_API void nonstat_fit_destroy(nonstat_fit* fit);

NONSTAT_API nonstat_status nonstat_fit_estimate(const nonstat_fit* fit, nonstat_estimate* estimate);
/* The fitted model, and the law of one value, which after a fit with dim is the radial one: new
 * handles, which the caller destroys. */
NONSTAT_API nonstat_status nonstat_fit_model(const nonstat_fit* fit, nonstat_model** model);
NONSTAT_API nonstat_status nonstat_fit_marginal(const nonstat_fit* fit,
                                                nonstat_distribution** marginal);
NONSTAT_API nonstat_status nonstat_fit_radial(const nonstat_fit* fit,
                                              nonstat_distribution** radial);

typedef int nonstat_parameter;
enum {
  NONSTAT_N = 0,
  NONSTAT_DF_EPOCH = 1,
  NONSTAT_DF_ENSEMBLE = 2,
  NONSTAT_SCALE = 3,
  NONSTAT_LOC = 4, /* only where it was fitted */
  NONSTAT_DIM = 5  /* only with fit_dim */
};

/* Both allow for dependence within rows and over blocks of time. The error of a parameter that was
 * held is 0. An interval has 0 < level < 1, and may reach infinity. */
NONSTAT_API double nonstat_fit_standard_error(const nonstat_fit* fit, nonstat_parameter parameter);
NONSTAT_API nonstat_status nonstat_fit_interval(const nonstat_fit* fit, nonstat_parameter parameter,
                                                double level, double* low, double* high);

/* Fits each column alone, on all threads; NaN is a gap. An entry lies at values[row * row_step +
 * column * column_step]. `loc` and `scale` are null, or have an entry for each column in place of
 * the options', where NaN leaves it to the fit. The size of the first estimate counts for all. A
 * column that cannot be fitted does not fail the call: read its `status`. */
NONSTAT_API nonstat_status nonstat_fit_many(const double* values, size_t rows, size_t columns,
                                            ptrdiff_t row_step, ptrdiff_t column_step,
                                            const char* family, const nonstat_fit_options* options,
                                            const double* loc, const double* scale,
                                            nonstat_estimate* estimates);

/* ---- Summaries ---- */

/* A summary reduces any number of values to what a fit about the centre `loc` needs. While one
 * thread changes it, no other may use it. A call that fails leaves it as it was. */
NONSTAT_API nonstat_status nonstat_summary_create(double loc, nonstat_summary** summary);
/* One of intensities, whose fits take its dim. */
NONSTAT_API nonstat_status nonstat_intensity_summary_create(double dim, nonstat_summary** summary);
/* Tells a summary that is still empty how its values were recorded; see nonstat_fit_options. */
NONSTAT_API nonstat_status nonstat_summary_set_recording(nonstat_summary* summary,
                                                         const double* clipped,
                                                         const double* truncated, double step);
NONSTAT_API void nonstat_summary_destroy(nonstat_summary* summary);

/* Add the next rows in time: a table, or those of another summary with the same centre.
 * Weights are as in the options of a fit, and keep their unit from one call to the next. */
NONSTAT_API nonstat_status nonstat_summary_update(nonstat_summary* summary, const double* values,
                                                  size_t rows, size_t columns);
NONSTAT_API nonstat_status nonstat_summary_update_weighted(nonstat_summary* summary,
                                                           const double* values, size_t rows,
                                                           size_t columns, const double* weights,
                                                           int weight_each);
NONSTAT_API nonstat_status nonstat_summary_append(nonstat_summary* summary,
                                                  const nonstat_summary* later);
NONSTAT_API double nonstat_summary_count(const nonstat_summary* summary);
/* As nonstat_fit_create, but the centre, the blocks and the recording are the summary's. */
NONSTAT_API nonstat_status nonstat_summary_fit(const nonstat_summary* summary, const char* family,
                                               const nonstat_fit_options* options,
                                               nonstat_fit** fit);

/* ---- Special functions ---- */

/* Finite v and x >= 0. The derivatives of log K are NaN on failure. */
NONSTAT_API double nonstat_log_kv(double v, double x);
NONSTAT_API nonstat_status nonstat_grad_log_kv(double v, double x, double* d_v, double* d_x);
/* The rest give the logarithm of the function's size. Unless `sign` is there to take it, a negative
 * function fails. U and 2F1 take parameters of either sign up to 1e6. */
/* x >= 0. */
NONSTAT_API double nonstat_log_hyperu(double a, double b, double x);
NONSTAT_API double nonstat_signed_log_hyperu(double a, double b, double x, double* sign);
/* x <= 1, or any finite x for a polynomial. */
NONSTAT_API double nonstat_log_hyp2f1(double a, double b, double c, double x);
NONSTAT_API double nonstat_signed_log_hyp2f1(double a, double b, double c, double x, double* sign);
/* |a| <= 1e4, and finite b and x. */
NONSTAT_API double nonstat_log_hyp1f1(double a, double b, double x, double* sign);

#ifdef __cplusplus
}
#endif

#endif
