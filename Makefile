PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
COVERED = $(shell $(PYTHON) -c 'import sys; print("yes" * ((3, 11) <= sys.version_info < (3, 15)))' 2>/dev/null)

.PHONY: reproduce check test test-all lint lab cutest peers rough large unrelated constrained benchmarks

reproduce: $(READY)
	$(BIN)/hjlib reproduce

check: $(READY)
	$(BIN)/hjlib reproduce --check

test: $(READY)
	$(BIN)/pytest -n auto --dist loadfile -m "not slow"

test-all: test
	$(BIN)/pytest -n auto --dist loadfile -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lab: $(READY)
	$(BIN)/jupyter lab notebooks/00_how_it_works.ipynb --ServerApp.root_dir=notebooks

cutest rough large unrelated constrained: $(READY)
	$(BIN)/python benchmarks/$@.py

peers: $(READY)
	$(BIN)/python benchmarks/slow_peers.py

benchmarks: $(READY)
	for name in solver_time solver_memory sweep_time parallel_time robustness player \
		constrained_time designs limited intervals; do \
		$(BIN)/python benchmarks/$$name.py || exit 1; done

$(READY): pyproject.toml requirements.lock
	$(if $(COVERED),,$(error The pinned versions need Python 3.11 to 3.14, and $(PYTHON) is not one: choose another, as in `make PYTHON=python3.13`))
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --disable-pip-version-check --no-deps -q -r requirements.lock
	$(BIN)/python -m pip install --disable-pip-version-check --no-deps --no-build-isolation -q -e .
	touch $@
