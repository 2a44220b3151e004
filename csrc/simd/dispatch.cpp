#include "simd/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>

namespace nonstat::core {
namespace {

InstructionSet choose() {
  const char* variable = std::getenv("NONSTAT_SIMD");
  std::string cap = variable && *variable ? variable : "avx512";
  if (cap == "portable") cap = "scalar";
  if (cap != "scalar" && cap != "avx2" && cap != "avx512") {
    throw std::invalid_argument("NONSTAT_SIMD is '" + cap +
                                "': set it to portable (or scalar), avx2 or avx512, or unset it");
  }
#ifdef NONSTAT_X86_KERNELS
  if (cap == "avx512" && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("bmi2")) {
    return InstructionSet::avx512;
  }
  if (cap != "scalar" && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi2")) {
    return InstructionSet::avx2;
  }
#endif
  return InstructionSet::scalar;
}

}  // namespace

InstructionSet instruction_set() {
  static const InstructionSet chosen = choose();
  return chosen;
}

const char* instruction_set_name() {
  constexpr const char* kNames[] = {"scalar", "avx2", "avx512"};
  return kNames[static_cast<int>(instruction_set())];
}

}  // namespace nonstat::core
