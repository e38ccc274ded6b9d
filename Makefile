# Every target sets up what it needs from python3, make and a C compiler.
PYTHON ?= python3
BIN := .venv/bin
FLIGHT := c_kernels/_flight.abi3.so
GROUND := c_kernels/_ground.abi3.so

.PHONY: demo test lint test-slow bench clean

demo: .venv/installed
	$(BIN)/homing-hil run atv

test: lint
	$(BIN)/pytest -q -n auto

lint: .venv/developing $(FLIGHT) $(GROUND)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-slow: .venv/developing $(FLIGHT) $(GROUND)
	$(BIN)/pytest -q -n auto -m slow

bench: .venv/developing $(FLIGHT) $(GROUND)
	$(BIN)/python -m tests.bench $(ONLY)

clean:
	rm -rf .venv build *.egg-info c_kernels/*.so

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml $(wildcard c_kernels/*.py c_kernels/*/*.[ch]) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

# Developers and CI rebuild the kernels with warnings as errors; a user's install never does.
.venv/developing: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

$(FLIGHT): .venv/developing $(wildcard c_kernels/*.py c_kernels/flight/*.[ch])
	HOMING_STRICT_C=1 $(BIN)/python -m c_kernels.build flight

$(GROUND): .venv/developing c_kernels/build.py $(wildcard c_kernels/ground/*.[ch])
	HOMING_STRICT_C=1 $(BIN)/python -m c_kernels.build ground
