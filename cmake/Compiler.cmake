# All that depends on the compiler; csrc/runtime/compiler.hpp has its built-ins and attributes.
# It sets NONSTAT_OPTIONS for every unit, and NONSTAT_AVX2 and NONSTAT_AVX512 for the kernels.

include(CheckCXXCompilerFlag)
include(CheckCXXSourceCompiles)
include(CheckLinkerFlag)

function(nonstat_link_if_known target flag)
  string(MAKE_C_IDENTIFIER "NONSTAT_KNOWS_${flag}" known)
  check_linker_flag(CXX "${flag}" ${known})
  if(${known})
    target_link_options(${target} PRIVATE "${flag}")
  endif()
endfunction()

# No compiler may contract a product and a sum. That would let a point's bits depend on which copy
# of a loop it falls in, and would spoil the arithmetic in two doubles.
if(MSVC)
  if(NOT NONSTAT_TRY_MSVC)
    message(FATAL_ERROR "nonstat-fast has never been built with MSVC or clang-cl. Install its wheel "
                        "for Windows, which 'make wheels' builds on Linux, or use MinGW-w64; see "
                        "docs/building.md. To try this compiler, pass -DNONSTAT_TRY_MSVC=ON.")
  endif()
  set(NONSTAT_OPTIONS /W3 /fp:precise /bigobj /utf-8 /permissive- /Zc:__cplusplus
                      $<$<CXX_COMPILER_ID:Clang>:/clang:-ffp-contract=off>)
  set(NONSTAT_AVX2 /arch:AVX2)
  set(NONSTAT_AVX512 /arch:AVX512)
else()
  set(NONSTAT_OPTIONS -Wall -Wextra -ffp-contract=off -fno-math-errno)
  set(NONSTAT_AVX2 -mavx2 -mfma -mbmi2)
  # GCC 12 warns about the undefined vectors in its own intrinsics.
  set(NONSTAT_AVX512 -mavx512f -mavx512cd -mavx512dq -mfma -mbmi2
                     $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized>
                     $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
endif()

if(MINGW)
  # The result then needs no DLL of the compiler's.
  add_link_options(-static)
  # GCC spills vectors as if the stack of Windows were aligned for them.
  check_cxx_compiler_flag(-Wa,-muse-unaligned-vector-move NONSTAT_UNALIGNED_MOVES)
  if(NONSTAT_UNALIGNED_MOVES)
    list(APPEND NONSTAT_OPTIONS -Wa,-muse-unaligned-vector-move)
  endif()
endif()

check_cxx_source_compiles(
  "#if !defined(__x86_64__) && !defined(_M_X64)\n#error\n#endif\nint main() {}" NONSTAT_X86)

# Puts whatever is defined after this file under the sanitizers.
if(NONSTAT_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -O1 -g1 -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS)
  add_link_options(${sanitizers})
  # These checks pin each of xsimd's temporaries to memory, and the vector loops then take twenty
  # times as long to compile. Their loads, stores, indices and arithmetic are still checked.
  set(NONSTAT_KERNEL_OPTIONS -fno-sanitize-address-use-after-scope
                             -fno-sanitize=null,alignment,object-size,pointer-overflow,vptr)
endif()
if(NONSTAT_SANITIZE_THREADS)
  add_compile_options(-fsanitize=thread -O1 -g1)
  add_link_options(-fsanitize=thread)
endif()
