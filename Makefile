# Each target sets up .venv first if it is missing or out of date.
PYTHON ?= python3
CORES ?= 2
RESULTS ?= results/europe
BIN := .venv/bin
READY := .venv/.ready

.PHONY: run test coverage test-quick lint pins docs tables format setup

run: $(READY)
	$(BIN)/python -m pypsa_v2g run --cores $(CORES) $(ARGS)

test: $(READY)
	$(BIN)/pytest -n $(CORES) --dist loadfile $(ARGS)

# The same tests. Tracing makes them much slower.
coverage: $(READY)
	$(BIN)/pytest -n $(CORES) --dist loadfile --cov=pypsa_v2g $(ARGS)

test-quick: $(READY)
	$(BIN)/pytest -n $(CORES) --dist loadfile -m "not slow and not real_data" $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	PATH="$(BIN):$$PATH" snakefmt --check Snakefile rules

# This asks the package index, so it is no test.
pins: $(READY)
	$(BIN)/python envs/check_pins.py

docs: $(READY)
	PATH="$(BIN):$$PATH" mkdocs build

tables: $(READY)
	$(BIN)/python -m docs.result_tables $(RESULTS)

format: $(READY)
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	PATH="$(BIN):$$PATH" snakefmt Snakefile rules

setup: $(READY)

$(READY): envs/requirements.txt pyproject.toml
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'Python 3.11 or newer is needed: make PYTHON=python3.11')"
	@$(PYTHON) -c "import sys; sys.version_info >= (3, 14) and print('The pins have wheels for Python 3.11 to 3.13. If the install fails: make PYTHON=python3.13')"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile -r envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	@# Faster than pip's own compile, and each job then starts from bytecode. A library's file may fail harmlessly.
	$(BIN)/python -W ignore -m compileall -qq -j $(CORES) -x /tests/ .venv/lib src || true
	touch $@
