PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PLUGINS := $(patsubst %/pyproject.toml,%,$(wildcard plugins/*/pyproject.toml))
PROJECTS := pyproject.toml $(addsuffix /pyproject.toml,$(PLUGINS))
EDITABLE := $(addprefix --editable ,$(PLUGINS))

.PHONY: demo install test test-full lint bench clean

demo: install
	$(BIN)/caravel amplitude "g- g- g+ g+" --loops 2

install: $(VENV)/installed

test: $(VENV)/developing
	$(BIN)/pytest --numprocesses 2 --dist loadfile

test-full: $(VENV)/developing
	$(BIN)/pytest --numprocesses 2 -m ""

lint: $(VENV)/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/developing
	@set -e; for script in benchmarks/bench_*.py; do echo; echo "== $$script"; $(BIN)/python $$script; done

clean:
	rm -rf $(VENV)

$(VENV)/installed: $(PROJECTS)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable . $(EDITABLE)
	touch $@

$(VENV)/developing: $(VENV)/installed
	$(BIN)/pip install --quiet --editable ".[test,lint,mpi]"
	touch $@
