#include <xsimd/xsimd.hpp>

using Arch = xsimd::avx512dq;

#include "simd/terms/kernel_set.hpp"

const nonstat::core::TermKernels nonstat::core::kAvx512Terms = kTermSet;
