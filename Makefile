PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: demo test lint types

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

test: lint types
	$(BIN)/pytest -q -n 2

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy and import-linter follow folders, so they read a copy in the installed shape.
types: $(VENV)/.installed
	rm -rf build/shape && mkdir -p build/shape
	cp -R invsim build/shape/ && cp -R analytics policies scenarios build/shape/invsim/
	cd build/shape && $(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy invsim
	cd build/shape && $(BIN)/lint-imports --config ../../pyproject.toml --no-cache
