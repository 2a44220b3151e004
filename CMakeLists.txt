cmake_minimum_required(VERSION 3.20)
file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(nonstat VERSION ${version} LANGUAGES CXX)

option(NONSTAT_PYTHON "Build the Python extension" OFF)
option(NONSTAT_OPENMP "Use OpenMP if the compiler has it" ON)
option(NONSTAT_TESTS "Build the tests of the C interface, for ctest" OFF)
option(NONSTAT_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

include(cmake/Headers.cmake)

add_library(
  nonstat_core OBJECT
  csrc/runtime/broadcast.cpp
  csrc/runtime/cpu_quota.cpp
  csrc/runtime/inherited.cpp
  csrc/runtime/interrupt.cpp
  csrc/runtime/parallel.cpp
  csrc/simd/dispatch.cpp
  csrc/simd/portable.cpp
  csrc/simd/special/dispatch.cpp
  csrc/simd/special/portable.cpp
  csrc/simd/terms/dispatch.cpp
  csrc/simd/terms/portable.cpp
  csrc/quadrature/gauss_kronrod.cpp
  csrc/quadrature/log_integral.cpp
  csrc/quadrature/long_tails.cpp
  csrc/quadrature/shared_panels.cpp
  csrc/quadrature/softplus_integral.cpp
  csrc/table/curve.cpp
  csrc/table/octave_table.cpp
  csrc/special/elementary.cpp
  csrc/special/functions.cpp
  csrc/special/hyp1f1.cpp
  csrc/special/hyp1f1_far.cpp
  csrc/special/hyp2f1.cpp
  csrc/special/hyperu.cpp
  csrc/special/kv.cpp
  csrc/special/tabulated.cpp
  csrc/model/fluctuation.cpp
  csrc/model/fluctuation_derivatives.cpp
  csrc/model/generator.cpp
  csrc/model/generator_derivatives.cpp
  csrc/model/markovian_derivatives.cpp
  csrc/model/mixture.cpp
  csrc/model/parameters.cpp
  csrc/model/spectrum.cpp
  csrc/laws/box_integrand.cpp
  csrc/laws/box_probability.cpp
  csrc/laws/characteristic.cpp
  csrc/laws/direct_density.cpp
  csrc/laws/common_factor.cpp
  csrc/laws/joint_density.cpp
  csrc/laws/joint_draws.cpp
  csrc/laws/lattice_rule.cpp
  csrc/laws/log_variance.cpp
  csrc/laws/piecewise_exponential.cpp
  csrc/laws/tilting.cpp
  csrc/laws/truncated_normal.cpp
  csrc/laws/weight.cpp
  csrc/laws/law.cpp
  csrc/laws/logit.cpp
  csrc/laws/moments.cpp
  csrc/laws/quantile.cpp
  csrc/laws/radial_density.cpp
  csrc/laws/shortfall.cpp
  csrc/laws/variable.cpp
  csrc/fit/block_errors.cpp
  csrc/fit/blocks.cpp
  csrc/fit/central_cell.cpp
  csrc/fit/centre_score.cpp
  csrc/fit/chart.cpp
  csrc/fit/differentiable.cpp
  csrc/fit/fit.cpp
  csrc/fit/likelihood.cpp
  csrc/fit/loglik.cpp
  csrc/fit/many.cpp
  csrc/fit/middle.cpp
  csrc/fit/newton.cpp
  csrc/fit/pair_radii.cpp
  csrc/fit/octave_grid.cpp
  csrc/fit/running_summary.cpp
  csrc/fit/sample.cpp
  csrc/fit/search.cpp
  csrc/fit/source.cpp
  csrc/fit/summary.cpp
  csrc/fit/term_table.cpp
  csrc/fit/uncertainty.cpp)
target_include_directories(nonstat_core PUBLIC csrc include)
target_include_directories(nonstat_core SYSTEM PRIVATE ${NONSTAT_HEADER_DIRS})
target_compile_definitions(nonstat_core PUBLIC NONSTAT_VERSION="${PROJECT_VERSION}"
                           PRIVATE BOOST_MATH_STANDALONE)
# Contraction would let a point's bits depend on which copy of a loop it falls in.
target_compile_options(nonstat_core PRIVATE -Wall -Wextra -ffp-contract=off -fno-math-errno)

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("#ifndef __x86_64__\n#error\n#endif\nint main() {}" NONSTAT_X86)
if(NONSTAT_X86)
  # GCC 12 warns about the undefined vectors in its own intrinsics.
  set(avx512_quiet "$<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized>;$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>")
  set(avx2_sources csrc/simd/avx2.cpp csrc/simd/special/avx2.cpp csrc/simd/terms/avx2.cpp)
  set(avx512_sources csrc/simd/avx512.cpp csrc/simd/special/avx512.cpp csrc/simd/terms/avx512.cpp)
  target_sources(nonstat_core PRIVATE ${avx2_sources} ${avx512_sources})
  target_compile_definitions(nonstat_core PRIVATE NONSTAT_X86_KERNELS)
  set_source_files_properties(${avx2_sources} PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma;-mbmi2")
  set_source_files_properties(${avx512_sources} PROPERTIES COMPILE_OPTIONS
                                                              "-mavx512f;-mavx512cd;-mavx512dq;-mfma;-mbmi2;${avx512_quiet}")
endif()

find_package(Threads REQUIRED)
target_link_libraries(nonstat_core PUBLIC Threads::Threads)
if(NONSTAT_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(nonstat_core PUBLIC OpenMP::OpenMP_CXX)
  endif()
endif()

if(NONSTAT_SANITIZE)
  include(cmake/Sanitize.cmake)
endif()

# The part of the C interface that Cython and numba call too.
set(capi_sources csrc/capi/barrier.cpp csrc/capi/model.cpp csrc/capi/special.cpp)
include(cmake/Library.cmake)

if(NONSTAT_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  set(binding_sources arrays capsules differentiable fit joint loglik long_call model module special summary)
  list(TRANSFORM binding_sources REPLACE ".+" "csrc/bindings/\\0.cpp")
  # The extension has a hidden copy of the C interface, so that it cannot clash with libnonstat.
  pybind11_add_module(_core NO_EXTRAS ${binding_sources} ${capi_sources})
  target_link_libraries(_core PRIVATE nonstat_core)
  # Most of the time goes to pybind11's headers, which one unit reads once.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  set_source_files_properties(${binding_sources} PROPERTIES UNITY_GROUP bindings)
  install(TARGETS _core DESTINATION nonstat_fast COMPONENT python)
endif()

if(NONSTAT_TESTS)
  enable_testing()
  add_subdirectory(tests/native)
endif()
