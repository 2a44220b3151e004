#!/usr/bin/env bash
# Usage: tidy.sh FILE...
# Runs clang-tidy with the flags of the build in build/python.
set -euo pipefail
mkdir -p build/tidy
# A kernel is compiled for each instruction set, and one of those is enough here.
python -c 'import json, sys
print(json.dumps(list({entry["file"]: entry for entry in json.load(sys.stdin)}.values())))' \
  <build/python/compile_commands.json >build/tidy/compile_commands.json
# clang-tidy has no omp.h. It takes the compiler's, less an attribute that only GCC knows.
printf '%s\n' "$@" | xargs -n 1 -P 2 clang-tidy --quiet -p build/tidy \
  '--extra-arg-before=-D__malloc__(...)=' \
  "--extra-arg-before=-idirafter$("${CXX:-c++}" -print-file-name=include)"
