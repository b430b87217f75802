PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
export RETICULATE_PYTHON := $(BIN)/python

.PHONY: demo test lint test-python test-r notebooks

demo: $(VENV)/.core
	$(BIN)/pyssl demo

test: lint test-python test-r

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test-python: $(VENV)/.dev
	$(BIN)/pytest -n 2 --ignore tests/r

# In a process of its own, since it embeds R.
test-r: $(VENV)/.r
	$(BIN)/pytest tests/r
	scripts/check-r.sh

notebooks: $(VENV)/.dev
	$(BIN)/jupyter execute --inplace --NotebookClient.record_timing=False vignettes/*.ipynb

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV) || { rm -f $@; \
	  echo "Python 3.10 or later with venv is needed. On Debian or Ubuntu: apt-get install python3-venv"; exit 1; }

$(VENV)/.core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev,plot,parquet,excel,stats-files,dask]"
	touch $@

$(VENV)/.r: $(VENV)/.dev scripts/ensure-r.sh
	scripts/ensure-r.sh
	$(BIN)/pip install --quiet --editable ".[r]"
	touch $@
