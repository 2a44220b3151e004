#include <cstdlib>
#include <stdexcept>
#include <string>

#include "simd/kernels.hpp"

namespace nonstat::core {
namespace {

const Kernels& choose() {
  const char* variable = std::getenv("NONSTAT_SIMD");
  const std::string cap = variable && *variable ? variable : "avx512";
  if (cap != "scalar" && cap != "avx2" && cap != "avx512") {
    throw std::invalid_argument("NONSTAT_SIMD is '" + cap +
                                "': set it to scalar, avx2 or avx512, or unset it");
  }
#ifdef NONSTAT_X86_KERNELS
  if (cap == "avx512" && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("bmi2")) {
    return kAvx512Kernels;
  }
  if (cap != "scalar" && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi2")) {
    return kAvx2Kernels;
  }
#endif
  return kPortableKernels;
}

}  // namespace

const Kernels& kernels() {
  static const Kernels& chosen = choose();
  return chosen;
}

}  // namespace nonstat::core
