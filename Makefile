PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
PYTEST_ARGS ?= -n 2

.PHONY: run test test-live test-lowest lint bench

run: .venv/installed
	$(BIN)/python system.py
	$(BIN)/python backtest.py

test: .venv/installed-dev
	$(BIN)/python -m pytest $(PYTEST_ARGS)

# Asks the real publishers, so it needs a network and is no part of CI.
test-live: .venv/installed-dev
	VARENGINE_LIVE_TESTS=1 $(BIN)/python -m pytest tests/live

test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/python -m pytest $(PYTEST_ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.monte_carlo

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	$(BIN)/python -m compileall -q utils
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	$(BIN)/python -m compileall -q utils
	touch $@ .venv/installed

# Two steps, because the test tools have no lower bounds and should be recent.
$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(LOWEST)/bin/uv pip compile --quiet --python $(LOWEST) --only-binary :all: \
		--resolution lowest-direct --extra cluster --extra ui pyproject.toml -o $(LOWEST)/pins.txt
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --compile-bytecode \
		-c $(LOWEST)/pins.txt -e ".[dev]"
	touch $@
