PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
EXTRAS := plot,parquet,stats-files,dask
TEST_TOOLS := hypothesis joblib mypy polars pytest pytest-xdist scikit-learn
# Newer releases of rpy2 do not import on R 4.2, and these do not work from R 4.6.
OLD_RPY2 = $(shell Rscript -e 'if (getRversion() < "4.6") cat("\"rpy2<3.7\" \"rpy2-rinterface<3.6.6\"")')
SHELL := bash
export PATH := $(BIN):$(PATH)
export RETICULATE_PYTHON := $(BIN)/python

.PHONY: demo test lint test-python test-r test-minimum r-bundle notebooks

demo: $(VENV)/.core
	$(BIN)/pyssl demo

test: lint test-python test-r

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python scripts/bundle-r.py --check

test-python: $(VENV)/.dev $(VENV)/.libreoffice
	$(BIN)/pytest -n 2 --ignore tests/r

# In a process of its own, since it embeds R.
test-r: $(VENV)/.r
	$(BIN)/pytest tests/r
	scripts/check-r.sh

# With the oldest release of each dependency that pyproject.toml allows.
test-minimum: $(VENV)/.libreoffice | $(BIN)/pip
	$(BIN)/pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)/minimum
	$(BIN)/uv pip install --quiet --python $(VENV)/minimum --resolution lowest-direct \
	  --editable ".[$(EXTRAS)]"
	$(BIN)/uv pip install --quiet --python $(VENV)/minimum --constraint \
	  <($(BIN)/uv pip freeze --quiet --exclude-editable --python $(VENV)/minimum) $(TEST_TOOLS)
	$(VENV)/minimum/bin/python -m pytest -n 2 --ignore tests/r $(TESTS)

r-bundle:
	$(PYTHON) scripts/bundle-r.py

notebooks: $(VENV)/.dev
	$(BIN)/python scripts/run-notebooks.py

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV) || { rm -f $@; \
	  echo "Python 3.10 or later with venv is needed. On Debian or Ubuntu: apt-get install python3-venv"; exit 1; }

$(VENV)/.core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev,$(EXTRAS)]"
	touch $@

$(VENV)/.libreoffice: scripts/ensure-libreoffice.sh | $(BIN)/pip
	scripts/ensure-libreoffice.sh
	touch $@

$(VENV)/.r-system: scripts/ensure-r.sh | $(BIN)/pip
	scripts/ensure-r.sh
	touch $@

$(VENV)/.r: $(VENV)/.dev $(VENV)/.r-system
	$(BIN)/pip install --quiet --editable ".[r]" $(OLD_RPY2)
	touch $@
