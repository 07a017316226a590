# Each target first sets up .venv, so a fresh clone needs only Python 3.11 and a C++ compiler.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(wildcard $(addprefix src/ruptcore/_kernels/*.,pyx pxi pxd))
BUILD_INPUTS := pyproject.toml setup.py $(KERNELS) $(wildcard src/ruptcore/_kernels/*.hpp)

.PHONY: demo test test-all lint bench bench-compare clean

demo: $(VENV)/installed
	$(BIN)/ruptinv example landers

test: $(VENV)/installed
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile -m "not slow"

test-all: $(VENV)/installed
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(KERNELS)
	$(BIN)/lint-imports

# The peers get an environment of their own, since Pyrocko holds NumPy back.
bench: .venv-bench/installed
	.venv-bench/bin/pytest bench --benchmark-autosave --benchmark-columns=min,median,rounds $(ARGS)

bench-compare:
	$(MAKE) bench ARGS="--benchmark-compare $(ARGS)"

.venv-bench/installed: $(BUILD_INPUTS)
	test -x .venv-bench/bin/pip || $(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install --quiet --disable-pip-version-check --editable '.[test,bench]'
	touch $@

$(VENV)/installed: $(BUILD_INPUTS)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --disable-pip-version-check --editable '.[all,test,lint,peers]'
	touch $@

clean:
	rm -rf $(VENV) .venv-bench build dist src/*.egg-info src/ruptcore/_kernels/*.so
