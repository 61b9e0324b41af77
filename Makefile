PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: demo test lint types wheel validate bench

demo: $(VENV)/.installed
	$(BIN)/invsim study --out out/grid --report out/study.html
	$(BIN)/invsim scenarios --sales > out/sales.csv
	$(BIN)/invsim design out/sales.csv --lead-time 2 --target 0.95 --out out/plan.csv --report out/plan.html

test: lint types
	$(BIN)/pytest -q -n 2 --dist loadgroup

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy and import-linter follow folders, so they read a copy in the installed shape.
types: $(VENV)/.dev
	rm -rf build/shape && mkdir -p build/shape
	cp -Rp invsim pyproject.toml build/shape/ && cp -Rp analytics policies scenarios build/shape/invsim/
	cd build/shape && $(BIN)/mypy --cache-dir ../mypy invsim
	cd build/shape && $(BIN)/lint-imports --no-cache

# The wheel, with only its declared dependencies, runs the demo outside the checkout.
wheel: $(VENV)/.installed
	rm -rf build/lib dist
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir dist .
	away=$$(mktemp -d) && trap 'rm -rf "$$away"' EXIT && cd "$$away" \
	&& $(BIN)/python -m venv env && env/bin/python -m pip install --quiet "$(CURDIR)"/dist/*.whl \
	&& $(MAKE) --file "$(CURDIR)/Makefile" --assume-old env/.installed VENV=env demo

validate: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 -m slow
	$(BIN)/python -m tests.benchmarks.published
	$(BIN)/python -m tests.benchmarks.generated_policies
	$(BIN)/python -m tests.benchmarks.known_truth
	$(BIN)/python -m tests.benchmarks.coverage
	$(BIN)/python -m tests.benchmarks.intervals
	$(BIN)/python -m tests.benchmarks.networks
	$(BIN)/python -m tests.benchmarks.perishables

bench: $(VENV)/.dev build/peers/inventorize.installed build/peers/stockpyl.installed
	$(BIN)/python -m tests.benchmarks.speed build/peers
	$(BIN)/python -m tests.benchmarks.scaling
	$(BIN)/python -m tests.benchmarks.catalogues
	$(BIN)/python -m tests.benchmarks.environments
	$(BIN)/python -m tests.benchmarks.networks build/peers

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# Each peer gets an environment of its own: stockpyl pins old packages.
inventorize := 1.2.6
stockpyl := 1.0.2
build/peers/%.installed:
	$(PYTHON) -m venv build/peers/$*
	build/peers/$*/bin/python -m pip install --quiet $*==$($*)
	touch $@
