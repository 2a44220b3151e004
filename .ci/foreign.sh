# shellcheck shell=bash
# What wheels.sh and portability.sh share: builds for other systems, and Pythons to try them in.

python_version=$(python -c 'import sys; print("%d.%d" % sys.version_info[:2])')

# Usage: need PROGRAM PACKAGES. Installs them with apt if it may, and else names them.
need() {
  command -v "$1" >/dev/null && return
  # shellcheck disable=SC2086 # a list of packages
  if [ "$1" = micromamba ] || [ "$(id -u)" != 0 ] || ! apt-get update -qq ||
    ! DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $2; then
    echo "this needs the program $1; install $2" >&2
    exit 2
  fi
}

# Usage: from_conda FOLDER PLATFORM [ARGUMENT]...
from_conda() {
  need micromamba "micromamba, or link mamba to that name"
  [ -d "$1/conda-meta" ] ||
    micromamba create --yes --quiet --channel conda-forge --prefix "$1" --platform "${@:2}" >/dev/null
}

# Usage: build_wheel FOLDER [CMAKE DEFINITION]... Leaves one wheel in FOLDER/dist.
build_wheel() {
  rm -rf "$1/dist"
  pip wheel --quiet --no-deps --no-build-isolation --wheel-dir "$1/dist" \
    "--config-settings=build-dir=$1/native" \
    "--config-settings=cmake.args=$(printf -- '-D%s;' "${@:2}")-GNinja" .
}

# Usage: cross_wheel FOLDER SYSTEM PROCESSOR MODULE_SUFFIX PLATFORM_TAG [CMAKE DEFINITION]...
cross_wheel() {
  pip install --quiet wheel
  build_wheel "$1" "CMAKE_SYSTEM_NAME=$2" "CMAKE_SYSTEM_PROCESSOR=$3" \
    "PYTHON_MODULE_EXTENSION=$4" PYBIND11_USE_CROSSCOMPILING=ON PYTHON_IS_DEBUG=OFF \
    PYTHON_MODULE_DEBUG_POSTFIX= "${@:6}"
  python -m wheel tags --remove --platform-tag "$5" "$1"/dist/*.whl >/dev/null
}

# Usage: install_into FOLDER PLATFORM_TAG REQUIREMENT...
install_into() {
  rm -rf "$1"
  pip install --quiet --no-warn-conflicts --no-compile --only-binary :all: --target "$1" \
    --platform "$2" --python-version "$python_version" "${@:3}"
}
