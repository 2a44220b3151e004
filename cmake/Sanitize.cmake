# Puts whatever is defined after this file under the sanitizers.

set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
set(instrumented ${sanitizers} -O1 -g1 -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS)
add_compile_options(${instrumented})
add_link_options(${sanitizers})

# These checks pin each of xsimd's temporaries to memory, and the vector loops then take twenty
# times as long to compile. Their loads, stores, indices and arithmetic are still checked.
set(NONSTAT_KERNEL_OPTIONS -fno-sanitize-address-use-after-scope
                           -fno-sanitize=null,alignment,object-size,pointer-overflow,vptr)
