// Chooses among the copies of a set of kernels, the inner loops of a room.
//
// NAME.simd.hpp declares a set as a struct of function pointers, and holds no code. The build
// compiles NAME.simd.cpp once for each instruction set; it ends with NONSTAT_KERNELS. All its code
// must have internal linkage or depend on the vector type, or the linker might keep the AVX-512
// copy of a shared inline function for everyone.
//
// Every loop treats its points independently and pads the last vector, so a value never depends on
// its neighbours.
#pragma once

namespace nonstat::core {

enum class InstructionSet { scalar, avx2, avx512 };

// The best that the CPU has and NONSTAT_SIMD allows. Throws for an unknown name there.
InstructionSet instruction_set();
const char* instruction_set_name();

template <class Set, InstructionSet>
const Set& compiled_kernels();

template <class Set>
const Set& kernels() {
#ifdef NONSTAT_X86_KERNELS
  static const Set& chosen =
      instruction_set() == InstructionSet::avx512 ? compiled_kernels<Set, InstructionSet::avx512>()
      : instruction_set() == InstructionSet::avx2 ? compiled_kernels<Set, InstructionSet::avx2>()
                                                  : compiled_kernels<Set, InstructionSet::scalar>();
  return chosen;
#else
  return instruction_set(), compiled_kernels<Set, InstructionSet::scalar>();
#endif
}

#define NONSTAT_KERNELS(Set, ...)                                               \
  template <>                                                                   \
  const Set& compiled_kernels<Set, InstructionSet::NONSTAT_INSTRUCTION_SET>() { \
    static constexpr Set kSet{__VA_ARGS__};                                     \
    return kSet;                                                                \
  }

}  // namespace nonstat::core
