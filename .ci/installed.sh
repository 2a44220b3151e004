#!/usr/bin/env bash
# Usage: installed.sh PYTHON REQUIREMENT
# Installs a wheel, an sdist or a git URL in a clean environment, and tests it outside the checkout.
set -euo pipefail
tests=$(cd "$(dirname "$0")/../tests" && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

"$1" -m venv "$folder/venv"
cd "$folder"
venv/bin/pip install --quiet "$2"
venv/bin/nonstat-fast demo

venv/bin/pip install --quiet pytest mpmath numba cython setuptools threadpoolctl
venv/bin/pytest --quiet -p no:cacheprovider "$tests/embedding/check_installed.py" \
  "$tests/embedding/test_python_examples.py" "$tests/process/test_threads.py" \
  "$tests/accuracy/test_reference_tables.py"
