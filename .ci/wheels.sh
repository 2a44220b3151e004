#!/usr/bin/env bash
# Usage: wheels.sh [manylinux] [windows]
# Builds wheels for this Python's version into wheelhouse/, and tests each outside the checkout.
set -euo pipefail
# shellcheck source=.ci/foreign.sh
source .ci/foreign.sh

wheel_manylinux() {
  local home=$PWD/build/manylinux
  from_conda "$home/tools" linux-64 gxx_linux-64=14 sysroot_linux-64=2.17
  # libgcc stays shared: Python ends a daemon thread through the system's unwinder.
  CXX=$home/tools/bin/x86_64-conda-linux-gnu-g++ LDFLAGS="-static-libstdc++ -Wl,--exclude-libs,ALL" \
    build_wheel "$home" CMAKE_BUILD_TYPE=Release
  pip install --quiet --constraint .ci/constraints.txt auditwheel patchelf
  rm -f wheelhouse/*manylinux*.whl
  LD_LIBRARY_PATH=$home/tools/lib auditwheel repair --plat manylinux_2_17_x86_64 \
    --wheel-dir wheelhouse "$home"/dist/*.whl
  bash .ci/installed.sh python "$(ls "$PWD"/wheelhouse/*manylinux*.whl)"
}

wheel_windows() {
  local home=$PWD/build/windows tag=${python_version/./} compiler=x86_64-w64-mingw32-g++-posix
  need $compiler g++-mingw-w64-x86-64-posix
  need wine "wine wine64"
  from_conda "$home/python" win-64 "python=$python_version"
  rm -rf "${home:?}"/python/{lib,bin} # misplaced, and to Windows lib is Lib
  # threadpoolctl could not see an OpenMP that is linked in, and the threads do not need it.
  CXX=$compiler cross_wheel "$home" Windows AMD64 ".cp$tag-win_amd64.pyd" win_amd64 \
    NONSTAT_OPENMP=OFF "Python_INCLUDE_DIR=$home/python/include" \
    "Python_LIBRARY=$home/python/libs/python$tag.lib"
  mkdir -p wheelhouse && cp "$home"/dist/*.whl wheelhouse
  install_into "$home/python/Lib/site-packages" win_amd64 "$(ls "$home"/dist/*.whl)[analysis]" \
    pytest hypothesis mpmath threadpoolctl colorama tzdata

  # NumPy needs the C runtime that conda brings, not wine's. No fault may wait for a debugger.
  export WINEPREFIX=$home/wine WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;winedbg.exe=d"
  wine winecfg -v win10
  # Python under wine fails on streams that are not pipes.
  : | bash .ci/try.sh wine "$home/python/python.exe" 2>&1 | cat
}

[ $# -gt 0 ] || set -- manylinux windows
for system in "$@"; do
  echo "== $system"
  "wheel_$system"
done
