# Each target installs what it needs into a virtual environment, which it makes on first use.

PYTHON ?= python3
VENV ?= .venv
WORKERS ?= 2
OLDEST_PYTHON ?= python3.11
NEWEST_PYTHON ?= python3.13

BIN := $(VENV)/bin
# The lower bounds of pyproject.toml, as exact versions. They need a pyarrow of their age.
OLDEST := $(shell sed -nE 's/^ *"(numpy|pandas|scipy)>=([0-9.]+)",$$/\1==\2/p' pyproject.toml)

.PHONY: demo test lint docs install test-versions test-oldest test-newest
.PRECIOUS: $(VENV)/.with-%

demo: $(VENV)/.installed
	$(BIN)/python -m benchmarks.demo demo.png

test: $(VENV)/.with-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n $(WORKERS) $(PYTEST_ARGS)

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.with-docs
	$(BIN)/mkdocs build --strict

install: $(VENV)/.with-test $(VENV)/.with-lint $(VENV)/.with-docs

test-versions: test-oldest test-newest

# PYENV_VERSION lets pyenv's shims find the interpreter. Without pyenv it does nothing.
test-oldest:
	PYENV_VERSION=3.11 $(MAKE) test PYTHON=$(OLDEST_PYTHON) VENV=.venv-oldest VERSIONS="$(OLDEST) pyarrow==16.1"

test-newest:
	rm -f .venv-newest/.with-test
	PYENV_VERSION=3.13 $(MAKE) test PYTHON=$(NEWEST_PYTHON) VENV=.venv-newest VERSIONS="--upgrade numpy pandas scipy"

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".[$*]" $(VERSIONS)
	touch $@ $(VENV)/.installed
