#pragma once

#include <cfenv>
#include <cstdint>

namespace nonstat::core {

// While it lives, this thread rounds to nearest, keeps subnormal numbers and has no traps. It then
// gets back its own modes and flags. Every call from outside runs under one, since the kernels
// compute infinities and NaN in lanes that they discard.
#if defined(__GNUC__) && defined(__x86_64__) && !defined(NONSTAT_PLAIN_CXX)
// <cfenv> takes 300 ns here, several times as long as one value of a density. The registers are in
// Intel's Software Developer's Manual, volume 1, sections 8.1.3, 8.1.5 and 10.2.3.
class StandardArithmetic {
 public:
  StandardArithmetic() {
    asm volatile("stmxcsr %0; fnstcw %1; fnstsw %2" : "=m"(sse_), "=m"(x87_), "=m"(x87_flags_));
    if ((sse_ & ~kFlags) != kSseModes) asm volatile("ldmxcsr %0" ::"m"(kSseModes) : "memory");
    if (x87_ != kX87Modes) asm volatile("fldcw %0" ::"m"(kX87Modes) : "memory");
  }
  ~StandardArithmetic() {
    std::uint16_t flags = 0;
    asm volatile("fnstsw %0" : "=m"(flags)::"memory");
    if ((flags ^ x87_flags_) & kFlags) {
      // The x87's flags can only be cleared together. In C, a flag is up if either unit has it.
      asm volatile("fnclex");
      sse_ |= x87_flags_ & kFlags;
    }
    if (x87_ != kX87Modes) asm volatile("fldcw %0" ::"m"(x87_));
    asm volatile("ldmxcsr %0" ::"m"(sse_) : "memory");
  }

 private:
  static constexpr std::uint32_t kFlags = 0x3f, kSseModes = 0x1f80;
  static constexpr std::uint16_t kX87Modes = 0x37f;

  std::uint32_t sse_ = 0;
  std::uint16_t x87_ = 0, x87_flags_ = 0;
};
#else
class StandardArithmetic {
 public:
  StandardArithmetic() {
    std::fegetenv(&outer_);
    std::fesetenv(FE_DFL_ENV);
  }
  ~StandardArithmetic() { std::fesetenv(&outer_); }

 private:
  std::fenv_t outer_{};
};
#endif

}  // namespace nonstat::core
