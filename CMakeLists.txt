cmake_minimum_required(VERSION 3.20)
file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(nonstat VERSION ${version} LANGUAGES CXX)

option(NONSTAT_PYTHON "Build the Python extension" OFF)
option(NONSTAT_OPENMP "Use OpenMP if the compiler has it" ON)
option(NONSTAT_TESTS "Build the tests of the C interface, for ctest" OFF)
option(NONSTAT_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(NONSTAT_SANITIZE_THREADS "Build with ThreadSanitizer" OFF)
option(NONSTAT_TRY_MSVC "Do not stop at MSVC, which is untried" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)  # for clang-tidy
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

include(cmake/Compiler.cmake)
include(cmake/Headers.cmake)

# What every unit of the core is compiled with.
add_library(nonstat_flags INTERFACE)
target_include_directories(nonstat_flags INTERFACE csrc include)
target_include_directories(nonstat_flags SYSTEM INTERFACE ${NONSTAT_HEADER_DIRS})
target_compile_definitions(nonstat_flags INTERFACE BOOST_MATH_STANDALONE BOOST_MP_STANDALONE)
target_compile_options(nonstat_flags INTERFACE ${NONSTAT_OPTIONS})

file(GLOB core_sources CONFIGURE_DEPENDS csrc/*/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "(/(capi|bindings)/[^/]*|\\.simd\\.cpp)$")
add_library(nonstat_core OBJECT ${core_sources})
target_link_libraries(nonstat_core PRIVATE nonstat_flags)
target_include_directories(nonstat_core PUBLIC csrc include)
target_compile_definitions(nonstat_core PUBLIC NONSTAT_VERSION="${PROJECT_VERSION}")
include(cmake/Kernels.cmake)

find_package(Threads REQUIRED)
target_link_libraries(nonstat_core PUBLIC Threads::Threads)
if(NONSTAT_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(nonstat_core PUBLIC OpenMP::OpenMP_CXX)
  endif()
endif()

# The part of the C interface that Cython and numba call too.
set(capi_sources csrc/capi/barrier.cpp csrc/capi/model.cpp csrc/capi/special.cpp)
include(cmake/Library.cmake)

if(NONSTAT_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS csrc/bindings/*.cpp)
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
