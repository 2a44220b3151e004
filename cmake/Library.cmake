# libnonstat, the core behind its C interface, and the package for find_package(nonstat).
# It is always shared, so that its users link neither OpenMP nor the C++ library themselves.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

add_library(nonstat SHARED ${capi_sources} csrc/capi/fit.cpp csrc/capi/joint.cpp
                           csrc/capi/loglik.cpp csrc/capi/marginals.cpp)
add_library(nonstat::nonstat ALIAS nonstat)
target_link_libraries(nonstat PRIVATE nonstat_core)
target_compile_options(nonstat PRIVATE ${NONSTAT_OPTIONS})
# For nonstat.hpp. CMake ignores it in a project that has not enabled C++.
target_compile_features(nonstat INTERFACE cxx_std_17)
target_include_directories(nonstat PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                          $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(nonstat PROPERTIES VERSION ${PROJECT_VERSION}
                                         SOVERSION ${PROJECT_VERSION_MAJOR}
                                         DEFINE_SYMBOL NONSTAT_EXPORTS)

# Hidden visibility alone still exports the standard library's templates.
nonstat_link_if_known(nonstat "LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map")
# The workers run its code for as long as the process lives, so it must stay loaded.
nonstat_link_if_known(nonstat LINKER:-z,nodelete)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/nonstat)
write_basic_package_version_file(nonstatConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(TARGETS nonstat EXPORT nonstat COMPONENT library)
install(EXPORT nonstat NAMESPACE nonstat:: FILE nonstatConfig.cmake DESTINATION ${package_dir}
        COMPONENT library)
install(FILES ${PROJECT_BINARY_DIR}/nonstatConfigVersion.cmake DESTINATION ${package_dir}
        COMPONENT library)
install(DIRECTORY include/ TYPE INCLUDE COMPONENT library)
install(DIRECTORY licenses DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT library)
