PYTHON ?= python3
VENV ?= .venv
PROCESSES ?= 2
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
UV := $(BIN)/python -m uv --system-certs --quiet

.PHONY: demo test test-slow test-lowest test-install test-tables lint bench

demo: $(VENV)/.base
	$(BIN)/wismc demo --out wismc-demo --overwrite

test: $(VENV)/.test
	$(BIN)/pytest --numprocesses $(PROCESSES) --dist loadfile

test-slow: $(VENV)/.dev
	$(BIN)/pytest -m 'slow or real_data' --numprocesses $(PROCESSES) --dist worksteal

# The quick tests, on the lowest version of each dependency that pyproject.toml allows. The tools of the tests stay new,
# and may not raise those versions. Old libraries call what their own newer dependencies deprecate, which is no fault.
test-lowest: $(VENV)/.dev
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; lowest="$$scratch/lowest.txt"; \
	$(UV) venv --python $(BIN)/python "$$scratch/venv"; \
	$(UV) pip compile pyproject.toml --python "$$scratch/venv" --extra excel --extra s3 --extra http \
		--resolution lowest-direct --only-binary :all: --output-file "$$lowest"; \
	$(UV) pip install --python "$$scratch/venv" --requirement "$$lowest" --override "$$lowest" --editable '.[test]'; \
	"$$scratch/venv/bin/pytest" --numprocesses $(PROCESSES) --dist loadfile -W ignore::DeprecationWarning

test-install: $(VENV)/.dev
	$(BIN)/python -m tests.check_install

test-tables: $(VENV)/.dev
	$(BIN)/pytest benchmarks/test_tables.py benchmarks/test_fairness_table.py --numprocesses $(PROCESSES)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

$(VENV)/.test $(VENV)/.dev: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	@touch $@
