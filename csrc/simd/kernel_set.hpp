// Gathers the loops of one instruction set.
//
// All of their code has internal linkage or depends on `Arch`. Shared inline code must stay out
// of these units, or the linker might keep the AVX-512 copy of it for everyone.
#pragma once

#include "simd/evaluators.hpp"
#include "simd/integrands.hpp"
#include "simd/lattice.hpp"
#include "simd/mixtures.hpp"
#include "simd/octaves.hpp"
#include "simd/rows.hpp"
#include "simd/separation.hpp"

namespace nonstat::core {
namespace {

constexpr Kernels kernel_set(const char* name) {
  return {name,
          probe_log_integrand,
          sum_integrand,
          sum_shared,
          bromwich,
          sum_contour,
          series,
          lookup,
          exp_affine,
          logistic,
          symmetric_probability,
          odds,
          place,
          standardise,
          mixture_constants,
          log_mixture,
          substitute,
          keep_between,
          separate,
          student_rows,
          mixing_rows,
          correlate,
          log_jets,
          logarithm,
          dot,
          add_moments,
          add_rows,
          octave_series};
}

}  // namespace
}  // namespace nonstat::core
