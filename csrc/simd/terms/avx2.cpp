#include <xsimd/xsimd.hpp>

using Arch = xsimd::fma3<xsimd::avx2>;

#include "simd/terms/kernel_set.hpp"

const nonstat::core::TermKernels nonstat::core::kAvx2Terms = kTermSet;
