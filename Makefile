# Each target first sets up .venv, so a fresh clone needs only Python 3.11 and a C++ compiler.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(wildcard $(addprefix src/ruptcore/_kernels/*.,pyx pxi pxd))
BUILD_INPUTS := pyproject.toml setup.py $(KERNELS) src/ruptcore/_kernels/simd.hpp

.PHONY: demo test lint clean

demo: $(VENV)/installed
	$(BIN)/ruptinv example landers

test: $(VENV)/installed
	$(BIN)/pytest

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/cython-lint $(KERNELS)
	$(BIN)/lint-imports

$(VENV)/installed: $(BUILD_INPUTS)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[all,test,lint]'
	touch $@

clean:
	rm -rf $(VENV) build dist src/*.egg-info src/ruptcore/_kernels/*.so
