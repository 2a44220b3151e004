#include "simd/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>

#include "runtime/compiler.hpp"

#ifdef NONSTAT_X86_KERNELS
#include <xsimd/xsimd.hpp>
#endif

namespace nonstat::core {
namespace {

InstructionSet choose() {
  const char* variable = std::getenv("NONSTAT_SIMD");
  std::string cap = variable && *variable ? variable : "avx512";
  if (cap == "portable" || cap == "neon") cap = "scalar";
  if (cap != "scalar" && cap != "avx2" && cap != "avx512") {
    throw std::invalid_argument("NONSTAT_SIMD is '" + cap +
                                "': set it to portable (or scalar), avx2 or avx512, or unset it");
  }
#ifdef NONSTAT_X86_KERNELS
  const auto cpu = xsimd::available_architectures();  // every CPU with either has BMI2 too
  if (cap == "avx512" && cpu.avx512dq) return InstructionSet::avx512;
  if (cap != "scalar" && cpu.fma3_avx2) return InstructionSet::avx2;
#endif
  return InstructionSet::scalar;
}

}  // namespace

InstructionSet instruction_set() {
  static const InstructionSet chosen = choose();
  return chosen;
}

const char* instruction_set_name() {
#ifdef NONSTAT_NEON
  constexpr const char* kNames[] = {"neon"};
#else
  constexpr const char* kNames[] = {"scalar", "avx2", "avx512"};
#endif
  return kNames[static_cast<int>(instruction_set())];
}

}  // namespace nonstat::core
