// The functions of a Variable: those that nonstat.h lists, under its codes, and the private ones.
#pragma once

#include <nonstat/nonstat.h>

namespace nonstat::core {

// The private ones have no C constant, and negative codes, which the C interface refuses.
//   cf: of the standardised amplitude; or, radially, at q = w' C w.
//   log_generator_of_log: log_generator from log q, for a q beyond the range of doubles.
//   shortfall: the mean of the loss -x beyond its quantile at a level; of an amplitude only.
#define NONSTAT_ALL_FUNCTIONS(X)    \
  NONSTAT_FUNCTIONS(X)              \
  X(none, cf, -1)                   \
  X(none, log_generator_of_log, -2) \
  X(none, shortfall, -3)

#define NONSTAT_ENUMERATOR(constant, name, code) name = code,
enum class Function { NONSTAT_ALL_FUNCTIONS(NONSTAT_ENUMERATOR) };
#undef NONSTAT_ENUMERATOR

}  // namespace nonstat::core
