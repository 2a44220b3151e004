// For any CPU, as in simd/portable.cpp.
#if !(defined(__SSE2__) || defined(__aarch64__))
#define XSIMD_WITH_EMULATED 1
#define XSIMD_DEFAULT_ARCH emulated<128>
#endif

#include <xsimd/xsimd.hpp>

using Arch = xsimd::default_arch;

#include "simd/terms/kernel_set.hpp"

const nonstat::core::TermKernels nonstat::core::kPortableTerms = kTermSet;
