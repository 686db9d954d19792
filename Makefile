PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
PYTEST := $(BIN)/python -m pytest --quiet --dist worksteal
# Some tests of every package, and the checks of the structure, the API and the stored formats.
QUICK_TESTS := core estimation files messages properties report sensors \
	thermal/test_body.py thermal/test_check_values.py thermal/test_charring.py thermal/test_shells.py \
	runs/test_run_file.py bench/test_description.py bench/test_twin.py daq/test_simulated.py \
	analysis/test_derivatives.py analysis/test_reading.py analysis/walls/test_steady.py \
	radiative_design/test_scene_file.py radiative_design/test_tracing.py \
	control/test_controller.py control/test_cyclograms.py control/test_pid.py \
	control/test_permissives.py control/test_deviation_alarm.py control/test_tuning.py \
	parallel/test_processes.py cli/test_conventions.py \
	test_compatibility.py test_python_api.py test_schemas.py test_structure.py
BENCHMARKS := cycle real_time console telemetry protection following wiring_pulse flux_measurement \
	charring charring_trials kinetics_trials pine shells tracing design zonal \
	identification identification_trials walls wall_trials long_table week

.PHONY: demo test test-quick test-real-time test-flat-out lint benchmarks

demo: .venv/installed
	$(BIN)/heatbench demo

test: .venv/installed-dev
	sh tests/install_programs.sh
	$(MAKE) --no-print-directory --jobs 2 --keep-going test-real-time test-flat-out

test-quick: .venv/installed-dev
	$(BIN)/ruff check .
	$(PYTEST) --numprocesses logical --maxprocesses 4 $(addprefix tests/,$(QUICK_TESTS))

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
	$(INSTALL) '.[benchmarks]'
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ .venv/installed
