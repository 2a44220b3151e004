#include <xsimd/xsimd.hpp>

using Arch = xsimd::avx512dq;

#include "simd/special/kernel_set.hpp"

const nonstat::core::SpecialKernels nonstat::core::kAvx512Special = kSpecialSet;
