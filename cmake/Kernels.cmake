# Compiles every *.simd.cpp once for each instruction set; see csrc/simd/dispatch.hpp.
file(GLOB kernel_sources CONFIGURE_DEPENDS csrc/*/*.simd.cpp)

function(nonstat_kernels name)
  add_library(nonstat_${name} OBJECT ${kernel_sources})
  target_link_libraries(nonstat_${name} PRIVATE nonstat_flags)
  target_compile_definitions(nonstat_${name} PRIVATE NONSTAT_INSTRUCTION_SET=${name})
  target_compile_options(nonstat_${name} PRIVATE ${ARGN} ${NONSTAT_KERNEL_OPTIONS})
  target_sources(nonstat_core INTERFACE $<TARGET_OBJECTS:nonstat_${name}>)
endfunction()

nonstat_kernels(scalar)

if(NONSTAT_X86)
  target_compile_definitions(nonstat_core PUBLIC NONSTAT_X86_KERNELS)
  nonstat_kernels(avx2 ${NONSTAT_AVX2})
  nonstat_kernels(avx512 ${NONSTAT_AVX512})
endif()
