#!/usr/bin/env bash
# Usage: installed.sh PYTHON REQUIREMENT
# Installs a wheel, an sdist or a git URL in a clean environment, and tests it outside the checkout.
set -euo pipefail
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

"$1" -m venv "$folder"
install=("$folder/bin/pip" install --quiet --constraint "$(dirname "$0")/constraints.txt")
"${install[@]}" "$2"
(cd "$folder" && bin/nonstat-fast demo >/dev/null) # with no extra
"${install[@]}" pandas matplotlib chardet pytest hypothesis mpmath threadpoolctl numba cython \
  setuptools
MORE_TESTS="tests/embedding/test_python_examples.py ${MORE_TESTS:-}" \
  bash "$(dirname "$0")/try.sh" "$folder/bin/python"
