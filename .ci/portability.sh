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

# Usage: with_versions NAME PYTHON RESOLUTION PACKAGE. All tests, with every extra at those versions.
with_versions() {
  local home=$PWD/build/$1 extras=(--extra={analysis,dask,numba,numpyro,torch,arch})
  pip install --quiet uv
  uv venv --quiet --clear --no-python-downloads --python "$2" "$home"
  local install=(uv pip install --quiet --python "$home")
  "${install[@]}" --resolution "$3" --requirements pyproject.toml "${extras[@]}"
  uv pip freeze --quiet --python "$home" >"$home/versions.txt"
  grep -E '^(numpy|scipy|pandas|matplotlib|openpyxl|pyarrow|dask|numba|jax|numpyro|torch|arch)==' \
    "$home/versions.txt"
  "${install[@]}" --constraints "$home/versions.txt" --config-settings "build-dir=$home-native" \
    --editable . pytest hypothesis mpmath threadpoolctl xarray polars xlwt cython setuptools "$4"
  cmake --install "$home-native" --component library --prefix "$home/prefix" >/dev/null
  PATH="$home/bin:$PATH" NONSTAT_PREFIX="$home/prefix" "$home/bin/pytest" -q
  "$home/bin/pytest" -q tests/adapters
}

check_oldest() { with_versions oldest "${OLDEST_PYTHON:-python3.10}" lowest-direct pyro-ppl; }

check_newest() { with_versions newest "${NEWEST_PYTHON:-python3.14}" highest pymc; }

all="sdist git serial clang aarch64 oldest newest"
for check in ${@:-$all}; do
  if ! declare -F "check_$check" >/dev/null; then
    echo "there is no check '$check'; choose from: $all" >&2
    exit 2
  fi
  echo "== $check"
  "check_$check"
done
