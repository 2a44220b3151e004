# Puts the core, and whatever is defined after this file, under the sanitizers.

set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
set(instrumented ${sanitizers} -O1 -g1 -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS)
target_compile_options(nonstat_core PRIVATE ${instrumented})
add_compile_options(${instrumented})
add_link_options(${sanitizers})

# These checks pin each of xsimd's temporaries to memory, and the vector loops then take twenty
# times as long to compile. Their loads, stores, indices and arithmetic are still checked.
set_property(
  SOURCE csrc/simd/portable.cpp csrc/simd/avx2.cpp csrc/simd/avx512.cpp
         csrc/simd/special/portable.cpp csrc/simd/special/avx2.cpp csrc/simd/special/avx512.cpp
         csrc/simd/terms/portable.cpp csrc/simd/terms/avx2.cpp csrc/simd/terms/avx512.cpp
  APPEND
  PROPERTY COMPILE_OPTIONS -fno-sanitize-address-use-after-scope
           -fno-sanitize=null,alignment,object-size,pointer-overflow,vptr)
