/* What the tests in C share. */
#pragma once

#include <nonstat/nonstat.h>
#include <stdint.h>
#include <string.h>

#include "check.h"

static const double kPi = 3.14159265358979323846;

static inline int refused(const char* cause) {
  return nonstat_last_status() == NONSTAT_INVALID_ARGUMENT && strstr(nonstat_last_error(), cause);
}

/* With the default m and M. */
static inline nonstat_model* model_of(double N, double df_epoch, double df_ensemble) {
  nonstat_model* model;
  CHECK(nonstat_model_create(N, df_epoch, df_ensemble, NULL, NULL, NULL, 0, &model) == NONSTAT_OK);
  return model;
}

/* The model is gone before its distribution is used. */
static inline nonstat_distribution* marginal(nonstat_model* model, double loc, double scale) {
  nonstat_distribution* law;
  CHECK(nonstat_marginal_create(model, loc, scale, &law) == NONSTAT_OK);
  nonstat_model_destroy(model);
  return law;
}

/* A linear congruential generator, whose state is a uint64_t. */
static inline double uniform(void* state) {
  uint64_t* const bits = state;
  *bits = *bits * 6364136223846793005u + 1442695040888963407u;
  return (double)(*bits >> 11) * 0x1p-53;
}
