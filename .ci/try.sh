#!/usr/bin/env bash
# Usage: try.sh COMMAND...
# Tests the package that this Python has installed, outside the checkout.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cp -r "$checkout"/{tests,docs,README.md,pyproject.toml} "$folder"
cd "$folder"

"$@" -m nonstat_fast demo
# shellcheck disable=SC2086 # a list of files
"$@" -m pytest --quiet ${TESTS:-tests/embedding/check_installed.py tests/accuracy tests/storage \
  tests/process} ${MORE_TESTS:-}
