// Boost's and GSL's functions in plain loops, for bench/special.py. It is compiled once for each,
// with PEER_BOOST or PEER_GSL. A row of `p` holds the arguments of one point.
#include <cmath>
#include <cstddef>

#define LOOP(name, arguments, value)                                        \
  extern "C" void name(const double* p, std::size_t n, double* out) {       \
    for (std::size_t i = 0; i < n; ++i, p += (arguments)) out[i] = (value); \
  }

#ifdef PEER_BOOST
#include <boost/math/special_functions/bessel.hpp>

// Its quickest form: no long double inside, and no exceptions.
namespace policies = boost::math::policies;
using Quick = policies::policy<policies::promote_double<false>,
                               policies::overflow_error<policies::ignore_error>,
                               policies::evaluation_error<policies::ignore_error>>;

LOOP(log_kv, 2, std::log(boost::math::cyl_bessel_k(p[0], p[1], Quick())))
#endif

#ifdef PEER_GSL
#include <gsl/gsl_errno.h>
#include <gsl/gsl_sf_bessel.h>
#include <gsl/gsl_sf_hyperg.h>

static gsl_error_handler_t* const aborting_handler = gsl_set_error_handler_off();

LOOP(log_kv, 2, gsl_sf_bessel_lnKnu(p[0], p[1]))
LOOP(log_hyperu, 3, std::log(gsl_sf_hyperg_U(p[0], p[1], p[2])))
#endif
