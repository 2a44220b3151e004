#!/usr/bin/env bash
# Usage: portability.sh [CHECK]...
# The checks that are too slow for CI, or need tools that it lacks; by default all of them.
set -euo pipefail
# shellcheck source=.ci/foreign.sh
source .ci/foreign.sh

check_sdist() {
  pip install --quiet build
  rm -rf build/sdist
  python -m build --sdist --outdir build/sdist
  bash .ci/installed.sh "${PYTHON:-python}" "$(ls "$PWD"/build/sdist/*.tar.gz)"
}

check_git() { bash .ci/installed.sh "${PYTHON:-python}" "git+file://$PWD"; }

# All tests under each instruction set. One that the CPU lacks falls back to the next.
check_evaluators() {
  local simd
  for simd in portable avx2 avx512; do
    NONSTAT_SIMD=$simd make test test-adapters PYTEST_ARGS=-q
  done
}

# Usage: with_sanitizer NAME RUNTIME OPTION TEST... The C interface, and then the extension.
with_sanitizer() {
  local home=$PWD/build/$1
  make .venv/test.extra
  build_wheel "$home" "$3=ON" NONSTAT_TESTS=ON CMAKE_STRIP=/bin/true
  ctest --test-dir "$home/native" --parallel 2 --output-on-failure --no-tests=error
  # The packages of .venv, without the hook that leads to its own build.
  python -m venv --clear "$home/python"
  "$home/python/bin/pip" install --quiet --no-deps "$home"/dist/*.whl
  python -c 'import site; print(site.getsitepackages()[0])' \
    >"$home/python/lib/python$python_version/site-packages/others.pth"
  # Python is not linked to either library, and the sanitizer must see C++'s exceptions.
  PYTEST_ADDOPTS=--capture=sys TESTS="${*:4}" bash .ci/try.sh env \
    LD_PRELOAD="$(c++ -print-file-name="$2") $(c++ -print-file-name=libstdc++.so)" \
    "$home/python/bin/python"
}

# Python frees little when it exits, so only make sanitize looks for leaks.
check_bindings() {
  ASAN_OPTIONS=detect_leaks=0 with_sanitizer bindings libasan.so NONSTAT_SANITIZE \
    tests/accuracy tests/laws tests/fitting tests/storage tests/pipelines/test_streaming.py
}

# OpenBLAS and OpenMP are not instrumented. All that our threads share passes through our atomics.
check_races() {
  OMP_NUM_THREADS=4 OPENBLAS_NUM_THREADS=1 TSAN_OPTIONS=halt_on_error=1 \
    with_sanitizer races libtsan.so NONSTAT_SANITIZE_THREADS tests/process/test_shared.py
}

check_serial() {
  build_wheel "$PWD/build/serial" NONSTAT_OPENMP=OFF NONSTAT_TESTS=ON
  ctest --test-dir build/serial/native --parallel 2 --output-on-failure --no-tests=error
  bash .ci/installed.sh python "$(ls "$PWD"/build/serial/dist/*.whl)"
}

check_clang() {
  need clang++ clang
  CC=clang CXX=clang++ bash .ci/native.sh build/clang
}

# As a compiler such as MSVC sees the code: a long double that is a double, and no built-ins.
check_narrow() {
  local home=$PWD/build/narrow
  mkdir -p "$home"
  cc -c -fPIC -fno-builtin -fvisibility=hidden tests/native/narrow.c -o "$home/narrow.o"
  CXXFLAGS="-mlong-double-64 -DNONSTAT_PLAIN_CXX" LDFLAGS=$home/narrow.o \
    build_wheel "$home" CMAKE_BUILD_TYPE=Release
  # NumPy still has the wide long double, so its arrays of that type cannot be tried.
  PYTEST_ADDOPTS="--deselect tests/laws/test_arrays.py::test_layouts" MORE_TESTS="tests/laws tests/fitting" \
    bash .ci/installed.sh python "$(ls "$home"/dist/*.whl)[test]"
}

check_aarch64() {
  local home=$PWD/build/aarch64 root=/usr/aarch64-linux-gnu tag=${python_version/./}
  need aarch64-linux-gnu-g++ g++-aarch64-linux-gnu
  need qemu-aarch64 qemu-user
  from_conda "$home/python" linux-aarch64 "python=$python_version"
  CC=aarch64-linux-gnu-gcc CXX=aarch64-linux-gnu-g++ cross_wheel "$home" Linux aarch64 \
    ".cpython-$tag-aarch64-linux-gnu.so" manylinux_2_28_aarch64 NONSTAT_TESTS=ON \
    "Python_INCLUDE_DIR=$home/python/include/python$python_version" \
    CMAKE_CROSSCOMPILING_EMULATOR=qemu-aarch64
  export QEMU_LD_PREFIX=$root
  ctest --test-dir "$home/native" --parallel 2 --output-on-failure --no-tests=error
  install_into "$home/python/lib/python$python_version/site-packages" manylinux_2_28_aarch64 \
    "$(ls "$home"/dist/*.whl)" pytest hypothesis mpmath
  qemu-aarch64 "$home/python/bin/python" -I -c \
    'import nonstat_fast as nf; assert nf.build_info()["simd"] == "neon"'
  TESTS=tests/accuracy bash .ci/try.sh qemu-aarch64 "$home/python/bin/python"
}

# It is compiled and linked. Nothing here can run it.
check_macos() {
  local home=$PWD/build/macos tool
  pip install --quiet ziglang
  from_conda "$home/python" osx-arm64 --no-deps "python=$python_version"
  for tool in "c++ -target aarch64-macos.11.0" ar ranlib; do
    # shellcheck disable=SC2016 # for the script, since Zig links no bundles
    printf '#!/bin/bash\nexec python -m ziglang %s "${@/#-bundle/-shared}"\n' "$tool" >"$home/${tool%% *}"
    chmod +x "$home/${tool%% *}"
  done
  CXX=$home/c++ cross_wheel "$home" Darwin arm64 ".cpython-${python_version/./}-darwin.so" \
    macosx_11_0_arm64 "Python_INCLUDE_DIR=$home/python/include/python$python_version" \
    CMAKE_OSX_SYSROOT= CMAKE_INSTALL_NAME_TOOL=/bin/true CMAKE_STRIP=/bin/true \
    "CMAKE_AR=$home/ar" "CMAKE_RANLIB=$home/ranlib"
  for tool in "$home"/native/{_core.*.so,libnonstat.dylib}; do # the mark of Mach-O for arm64
    [ "$(od -An -N8 -tx1 "$tool")" = " cf fa ed fe 0c 00 00 01" ]
  done
}

# Warnings are errors in the tests, and Python warns if an import turns the GIL back on.
check_nogil() {
  local home=$PWD/build/nogil
  from_conda "$home" linux-64 python-freethreading pip
  "$home/bin/python" -m pip install --quiet --force-reinstall . pytest hypothesis mpmath threadpoolctl
  "$home/bin/python" -I -c 'import sys, nonstat_fast; assert not sys._is_gil_enabled()'
  TESTS="tests/accuracy tests/process" bash .ci/try.sh "$home/bin/python"
}

check_workflow() {
  from_conda build/actionlint linux-64 actionlint shellcheck
  PATH=build/actionlint/bin:$PATH actionlint
  build/actionlint/bin/shellcheck --external-sources .ci/run .ci/*.sh
}

# Usage: with_versions NAME PYTHON RESOLUTION PACKAGE. All tests, with every extra at those versions.
with_versions() {
  local home=$PWD/build/$1 extras=(--extra={analysis,dask,numba,numpyro,torch,arch})
  pip install --quiet uv
  uv venv --quiet --clear --no-python-downloads --python "$2" "$home"
  local install=(uv pip install --quiet --python "$home")
  "${install[@]}" --resolution "$3" --requirements pyproject.toml "${extras[@]}"
  uv pip freeze --quiet --python "$home" >"$home/versions.txt"
  grep -E '^(numpy|scipy|pandas|matplotlib|openpyxl|pyarrow|chardet|dask|numba|jax|numpyro|torch|arch)==' \
    "$home/versions.txt"
  "${install[@]}" --constraints "$home/versions.txt" --config-settings "build-dir=$home-native" \
    --editable . pytest hypothesis mpmath threadpoolctl xarray polars xlwt cython setuptools "$4"
  cmake --install "$home-native" --component library --prefix "$home/prefix" >/dev/null
  PATH="$home/bin:$PATH" NONSTAT_PREFIX="$home/prefix" "$home/bin/pytest" -q
  "$home/bin/pytest" -q tests/adapters
}

check_oldest() { with_versions oldest "${OLDEST_PYTHON:-python3.10}" lowest-direct pyro-ppl; }

check_newest() { with_versions newest "${NEWEST_PYTHON:-python3.14}" highest pymc; }

all="evaluators bindings races sdist git serial clang narrow aarch64 macos nogil oldest newest workflow"
# shellcheck disable=SC2086 # a list of checks
[ $# -gt 0 ] || set -- $all
for check in "$@"; do
  if ! declare -F "check_$check" >/dev/null; then
    echo "there is no check '$check'; choose from: $all" >&2
    exit 2
  fi
  echo "== $check"
  "check_$check"
done
