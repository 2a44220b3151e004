#include "simd/kernels.hpp"
#include "simd/terms/kernels.hpp"

namespace nonstat::core {

const TermKernels& term_kernels() {
  [[maybe_unused]] const Kernels* const chosen = &kernels();
#ifdef NONSTAT_X86_KERNELS
  if (chosen == &kAvx512Kernels) return kAvx512Terms;
  if (chosen == &kAvx2Kernels) return kAvx2Terms;
#endif
  return kPortableTerms;
}

}  // namespace nonstat::core
