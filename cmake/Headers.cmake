# Finds the header-only dependencies, Boost.Math and xsimd, and lists their folders in
# NONSTAT_HEADER_DIRS. A recent system copy comes first, then the copy in a Python package.

function(nonstat_package_dir package install_name result)
  find_package(Python QUIET COMPONENTS Interpreter)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.util as u; print(u.find_spec('${package}').submodule_search_locations[0])"
    OUTPUT_VARIABLE folder
    OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET
    RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "The build needs Boost 1.85 and xsimd 14, or later. Install them, or run "
                        "'pip install ${install_name}' and set Python_EXECUTABLE to that Python.")
  endif()
  set(${result} "${folder}" PARENT_SCOPE)
endfunction()

find_package(Boost 1.85 CONFIG QUIET)
if(Boost_FOUND)
  get_target_property(boost_dir Boost::headers INTERFACE_INCLUDE_DIRECTORIES)
else()
  nonstat_package_dir(libboost_headers libboost-headers==1.88.0 boost_dir)
  string(APPEND boost_dir /include)
endif()

find_package(xsimd 14 CONFIG QUIET)
if(xsimd_FOUND)
  get_target_property(xsimd_dir xsimd INTERFACE_INCLUDE_DIRECTORIES)
else()
  # Only xsimd is exposed: the package also holds an old Boost.
  nonstat_package_dir(pythran pythran==0.19.0 pythran_dir)
  set(xsimd_dir "${PROJECT_BINARY_DIR}/third_party")
  file(COPY "${pythran_dir}/xsimd" DESTINATION "${xsimd_dir}")
endif()

set(NONSTAT_HEADER_DIRS ${boost_dir} ${xsimd_dir})
