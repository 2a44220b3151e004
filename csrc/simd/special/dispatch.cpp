#include "simd/kernels.hpp"
#include "simd/special/kernels.hpp"

namespace nonstat::core {

const SpecialKernels& special_kernels() {
  [[maybe_unused]] const Kernels* const chosen = &kernels();
#ifdef NONSTAT_X86_KERNELS
  if (chosen == &kAvx512Kernels) return kAvx512Special;
  if (chosen == &kAvx2Kernels) return kAvx2Special;
#endif
  return kPortableSpecial;
}

}  // namespace nonstat::core
