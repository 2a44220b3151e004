// For any CPU: the vectors that the compiler's baseline has, or plain loops where it has none.
#if !(defined(__SSE2__) || defined(__aarch64__))
#define XSIMD_WITH_EMULATED 1
#define XSIMD_DEFAULT_ARCH emulated<128>
#endif

#include <xsimd/xsimd.hpp>

#include "simd/kernels.hpp"

using Arch = xsimd::default_arch;

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

NONSTAT_INLINE void load_columns(const double* const* rows, Vec* columns) {
  if constexpr (kLanes == 2) {
    for (int k = 0; k < kPanelTerms; k += 2) {
      const Vec a = Vec::load_aligned(rows[0] + k), b = Vec::load_aligned(rows[1] + k);
      columns[k] = xsimd::zip_lo(a, b);
      columns[k + 1] = xsimd::zip_hi(a, b);
    }
  } else {
    for (int k = 0; k < kPanelTerms; ++k) {
      double column[kLanes];
      for (std::size_t lane = 0; lane < kLanes; ++lane) column[lane] = rows[lane][k];
      columns[k] = Vec::load_unaligned(column);
    }
  }
}

}  // namespace
}  // namespace nonstat::core

#include "simd/kernel_set.hpp"

const nonstat::core::Kernels nonstat::core::kPortableKernels = kernel_set("scalar");
