#!/usr/bin/env bash
# Usage: portability.sh [CHECK]...
# The checks that are too slow for CI, or need tools that it lacks; by default all of them.
set -euo pipefail

check_sdist() {
  pip install --quiet build
  rm -rf build/sdist
  python -m build --sdist --outdir build/sdist
  bash .ci/installed.sh "${PYTHON:-python}" "$(ls "$PWD"/build/sdist/*.tar.gz)"
}

check_git() { bash .ci/installed.sh "${PYTHON:-python}" "git+file://$PWD"; }

check_serial() { bash .ci/native.sh build/serial -DNONSTAT_OPENMP=OFF; }

check_clang() { CC=clang CXX=clang++ bash .ci/native.sh build/clang; }

check_aarch64() {
  CC=aarch64-linux-gnu-gcc CXX=aarch64-linux-gnu-g++ bash .ci/native.sh build/aarch64 \
    -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
    "-DCMAKE_CROSSCOMPILING_EMULATOR=qemu-aarch64;-L;/usr/aarch64-linux-gnu"
}

all="sdist git serial clang aarch64"
for check in ${@:-$all}; do
  if ! declare -F "check_$check" >/dev/null; then
    echo "there is no check '$check'; choose from: $all" >&2
    exit 2
  fi
  echo "== $check"
  "check_$check"
done
