#!/usr/bin/env bash
# Usage: constraints.sh PYTHON
# Rewrites constraints.txt with the newest version of all that the make targets install.
set -euo pipefail
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
file=.ci/constraints.txt

"$1" -m venv "$folder"
"$folder/bin/pip" install --quiet uv
version=$("$1" -c 'import sys; print("%d.%d" % sys.version_info[:2])')
sed '/^torch==/q' $file >"$folder/pinned.txt"
# The tools of the build and of the wheel are in no extra. The last has only pre-releases.
printf '%s\n' scikit-build-core pybind11 cmake ninja auditwheel patchelf \
  'sphinx-basic-ng>=1.0.0b2' >"$folder/tools.txt"
"$folder/bin/uv" pip compile --quiet --no-header --no-annotate --prerelease explicit --python "$folder" \
  --constraints "$folder/pinned.txt" --all-extras pyproject.toml "$folder/tools.txt" |
  grep -Ev '^(torch==|triton|nvidia-|cuda-)' | sed "s/\$/; python_version == '$version'/" |
  cat "$folder/pinned.txt" - >$file
