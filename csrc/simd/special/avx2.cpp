#include <xsimd/xsimd.hpp>

using Arch = xsimd::fma3<xsimd::avx2>;

#include "simd/special/kernel_set.hpp"

const nonstat::core::SpecialKernels nonstat::core::kAvx2Special = kSpecialSet;
