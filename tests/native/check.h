/* Counts and prints failed checks, for C and C++. */
#pragma once

#include <math.h>
#include <stdio.h>

static int failures = 0;

static inline void check(int passed, const char* text, int line) {
  if (passed) return;
  ++failures;
  printf("line %d: %s\n", line, text);
}

#define CHECK(condition) check(!!(condition), #condition, __LINE__)
#define CHECK_CLOSE(got, want) CHECK(fabs((got) - (want)) <= 1e-11 * fmax(1, fabs(want)))
