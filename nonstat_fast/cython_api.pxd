# Scalar calls into the compiled core. Each gives NaN outside its domain or on failure.

cdef double log_kv(double v, double x) noexcept nogil
cdef double log_hyperu(double a, double b, double x) noexcept nogil
cdef double log_hyp2f1(double a, double b, double c, double x) noexcept nogil
# log |1F1|. With a NULL sign, a negative 1F1 gives NaN.
cdef double log_hyp1f1(double a, double b, double x, double *sign) noexcept nogil

# The handle of a Model.marginal() or Model.radial(), valid for as long as that object lives.
cdef void *borrow(object distribution) except NULL

cdef double logpdf(double x, void *handle) noexcept nogil
cdef double pdf(double x, void *handle) noexcept nogil
# log g_dim(q), where dim is 1 for a marginal.
cdef double log_generator(double q, void *handle) noexcept nogil
