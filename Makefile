# Each target sets up what it needs in .venv and build/. See docs/building.md.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
PIP := "$(BIN)/python" -m pip install --quiet --no-warn-conflicts --constraint .ci/constraints.txt
export PATH := $(BIN):$(PATH)

# The install is editable, so the checkout's nonstat_fast/ cannot shadow it. One build folder
# serves that install, the wheel and the C library.
REUSE := --no-build-isolation --config-settings=build-dir=build/python
# The folders are listed too, since they change when a file is removed.
NATIVE := CMakeLists.txt $(shell find cmake csrc include)
FORMATTED := $(shell find csrc include tests bench -name '*.[ch]' -o -name '*.[ch]pp')
TIDIED := $(filter-out $(shell cat .ci/older-cpp.txt),$(filter %pp,$(FORMATTED)))

.PHONY: demo test test-adapters bench lint docs sanitize wheel wheels portability constraints clean

demo: .venv/package.stamp
	"$(BIN)/nonstat-fast" demo

test: .venv/test.extra
	"$(BIN)/cmake" --install build/python --component library --prefix build/prefix >/dev/null
	NONSTAT_PREFIX="$(CURDIR)/build/prefix" "$(BIN)/pytest" $(PYTEST_ARGS)

test-adapters: .venv/test-adapters.extra
	"$(BIN)/pytest" tests/adapters $(PYTEST_ARGS)

bench: .venv/bench.extra
	"$(BIN)/python" bench/run.py

# mypy reads the annotations of the optional libraries, which come with the test extra.
lint: .venv/test.extra .venv/lint.extra
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	@"$(BIN)/clang-format" --dry-run --Werror $(FORMATTED)
	@bash .ci/tidy.sh $(TIDIED)
	"$(BIN)/lint-imports" --no-cache --no-logo
	"$(BIN)/mypy"

docs: .venv/docs.extra
	"$(BIN)/sphinx-build" --quiet --fail-on-warning --fresh-env docs build/site

sanitize: .venv/tools.stamp
	bash .ci/native.sh build/sanitize -DNONSTAT_SANITIZE=ON

wheel: .venv/tools.stamp
	$(PIP) auditwheel patchelf
	rm -rf dist
	"$(BIN)/pip" wheel --quiet --no-deps $(REUSE) --wheel-dir dist/plain .
	"$(BIN)/auditwheel" repair --wheel-dir dist dist/plain/*.whl
	bash .ci/installed.sh $(PYTHON) "$$(ls "$(CURDIR)"/dist/*.whl)"

wheels: .venv/tools.stamp
	bash .ci/wheels.sh $(WHEELS)

portability: .venv/tools.stamp
	bash .ci/portability.sh $(CHECKS)

# Pins the newest versions for this Python. The pin of PyTorch stays, and is changed by hand.
constraints:
	bash .ci/constraints.sh $(PYTHON)

clean:
	rm -rf .venv build dist wheelhouse

# Only pythran's headers are used, and the setuptools that it asks for is too old for PyTorch.
.venv/tools.stamp: pyproject.toml .ci/constraints.txt
	test -x "$(BIN)/pip" || $(PYTHON) -m venv .venv
	sed -n '/^requires = \[/,/^\]/s/^ *"\(.*\)",$$/\1/p' pyproject.toml >.venv/build-requires.txt
	$(PIP) $$(grep -v pythran .venv/build-requires.txt) cmake ninja
	$(PIP) --no-deps $$(grep pythran .venv/build-requires.txt)
	touch $@

.venv/package.stamp: .venv/tools.stamp $(NATIVE)
	$(PIP) $(REUSE) --editable .
	touch $@

.venv/%.extra: .venv/tools.stamp $(NATIVE)
	$(PIP) $(REUSE) --editable ".[$*]"
	touch $@ .venv/package.stamp
