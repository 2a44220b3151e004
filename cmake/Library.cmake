# libnonstat, the core behind its C interface, and the package for find_package(nonstat).
# It is always shared, so that its users link neither OpenMP nor the C++ library themselves.

include(CheckLinkerFlag)
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

add_library(nonstat SHARED ${capi_sources} csrc/capi/fit.cpp csrc/capi/joint.cpp
                           csrc/capi/loglik.cpp csrc/capi/marginals.cpp)
add_library(nonstat::nonstat ALIAS nonstat)
target_link_libraries(nonstat PRIVATE nonstat_core)
target_compile_options(nonstat PRIVATE -Wall -Wextra)
# For nonstat.hpp. CMake ignores it in a project that has not enabled C++.
target_compile_features(nonstat INTERFACE cxx_std_17)
target_include_directories(nonstat PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                          $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(nonstat PROPERTIES VERSION ${PROJECT_VERSION}
                                         SOVERSION ${PROJECT_VERSION_MAJOR}
                                         DEFINE_SYMBOL NONSTAT_EXPORTS)

# Hidden visibility alone still exports the standard library's templates.
set(exports "LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map")
check_linker_flag(CXX "${exports}" NONSTAT_VERSION_SCRIPT)
if(NONSTAT_VERSION_SCRIPT)
  target_link_options(nonstat PRIVATE "${exports}")
endif()

# The helper threads run its code for as long as the process lives, so it must stay loaded.
check_linker_flag(CXX LINKER:-z,nodelete NONSTAT_NODELETE)
if(NONSTAT_NODELETE)
  target_link_options(nonstat PRIVATE LINKER:-z,nodelete)
endif()

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/nonstat)
write_basic_package_version_file(nonstatConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(TARGETS nonstat EXPORT nonstat LIBRARY COMPONENT library)
install(EXPORT nonstat NAMESPACE nonstat:: FILE nonstatConfig.cmake DESTINATION ${package_dir}
        COMPONENT library)
install(FILES ${PROJECT_BINARY_DIR}/nonstatConfigVersion.cmake DESTINATION ${package_dir}
        COMPONENT library)
install(DIRECTORY include/ TYPE INCLUDE COMPONENT library)
install(DIRECTORY licenses DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT library)
