#!/usr/bin/env bash
# Usage: native.sh FOLDER [CMAKE OPTION]...
# Builds the library without Python and runs the tests of its C interface.
set -euo pipefail
folder=$1
shift

cmake -S . -B "$folder" -G Ninja --log-level=WARNING -DNONSTAT_TESTS=ON \
  -DPython_EXECUTABLE="$(command -v python)" "$@"
cmake --build "$folder" -- --quiet
ctest --test-dir "$folder" --parallel 2 --output-on-failure --no-tests=error
