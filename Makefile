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

.PHONY: demo test lint test-python test-quick test-r test-minimum r-bundle notebooks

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

# Something of every part of the package, in about a minute on two cores.
QUICK_TESTS := test_interface.py numerics formula estimators review \
  analysis/test_pinned.py analysis/test_reference.py analysis/test_twin.py \
  accuracy/test_two_by_two.py intervals/test_default.py design/test_clusters.py \
  cohort/test_gaps.py engine/test_threads.py \
  engine/test_large_cohorts.py::test_parquet_is_streamed_in_few_passes \
  labels/test_label_sheets.py io/test_missing_codes.py folder/test_reread.py \
  planning/test_planning.py results/test_kinds.py cli/test_cli.py

test-quick: $(VENV)/.dev
	$(BIN)/pytest -n 2 $(addprefix tests/,$(QUICK_TESTS))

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
