# Scalar calls into the compiled core. Each gives NaN outside its domain or on failure.

cdef double log_kv(double v, double x) noexcept nogil
# The derivatives of log K in v and in x. Returns 0 unless it fails.
cdef int grad_log_kv(double v, double x, double *d_v, double *d_x) noexcept nogil
cdef double log_hyperu(double a, double b, double x) noexcept nogil
cdef double log_hyp2f1(double a, double b, double c, double x) noexcept nogil
cdef double signed_log_hyperu(double a, double b, double x, double *sign) noexcept nogil
cdef double signed_log_hyp2f1(double a, double b, double c, double x, double *sign) noexcept nogil
# log |1F1|. With a NULL sign, a negative 1F1 gives NaN.
cdef double log_hyp1f1(double a, double b, double x, double *sign) noexcept nogil

# nonstat_fast.logpdf, which needs no handle. A NULL m or M stands for df - 2.
cdef double stateless_logpdf(
    double x, double N, double df_epoch, double df_ensemble, double loc, double scale,
    const double *m, const double *M) noexcept nogil

# The handle of a Model.marginal() or Model.radial(), valid for as long as that object lives.
cdef void *borrow(object distribution) except NULL

cdef double logpdf(double x, void *handle) noexcept nogil
cdef double pdf(double x, void *handle) noexcept nogil
cdef double cdf(double x, void *handle) noexcept nogil
cdef double sf(double x, void *handle) noexcept nogil
cdef double logcdf(double x, void *handle) noexcept nogil
cdef double logsf(double x, void *handle) noexcept nogil
cdef double ppf(double p, void *handle) noexcept nogil
cdef double isf(double p, void *handle) noexcept nogil
# log g_dim(q), where dim is 1 for a marginal; from a table, or by a quadrature for each point.
cdef double log_generator(double q, void *handle) noexcept nogil
cdef double log_generator_exact(double q, void *handle) noexcept nogil
