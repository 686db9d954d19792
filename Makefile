PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
PYTEST := $(BIN)/python -m pytest --quiet --dist worksteal

.PHONY: demo test test-real-time test-flat-out lint benchmarks

demo: .venv/installed
	$(BIN)/heatbench demo

test: .venv/installed-dev
	sh tests/install_programs.sh
	$(MAKE) --no-print-directory --jobs 2 --keep-going test-real-time test-flat-out

# These mostly wait, so the others fill the cores meanwhile, and give way.
test-real-time:
	$(PYTEST) --numprocesses 2 -m real_time

test-flat-out:
	nice -n 15 $(PYTEST) --numprocesses logical --maxprocesses 4 -m 'not real_time'

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict heatbench
	$(BIN)/lint-imports

benchmarks: .venv/installed-dev
	sh tests/install_programs.sh
	$(BIN)/python -m benchmarks.cycle
	$(BIN)/python -m benchmarks.real_time
	$(BIN)/python -m benchmarks.console
	$(BIN)/python -m benchmarks.telemetry
	$(BIN)/python -m benchmarks.protection
	$(BIN)/python -m benchmarks.following
	$(BIN)/python -m benchmarks.charring
	$(BIN)/python -m benchmarks.design
	$(BIN)/python -m benchmarks.zonal
	$(BIN)/python -m benchmarks.walls
	$(BIN)/python -m benchmarks.wall_trials
	$(BIN)/python -m benchmarks.long_table
	$(BIN)/python -m benchmarks.week
	$(INSTALL) '.[benchmarks]'
	$(BIN)/python -m benchmarks.tracing
	$(BIN)/python -m benchmarks.identification
	$(BIN)/python -m benchmarks.identification_trials

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ .venv/installed
