PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test end-to-end lint docs with-r benchmark audit

demo: $(VENV)/.installed
	$(BIN)/wasscov demo

# The two test processes fill two cores, so threads for linear algebra would only compete.
test: $(VENV)/.installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadgroup -m "not end_to_end"

end-to-end: $(VENV)/.installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 -m end_to_end

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-dev
	rm -rf docs/api
	$(BIN)/python -m sphinx --fail-on-warning --keep-going --fresh-env docs build/html

# rpy2 is compiled for the R that is installed, so a cached build may not fit.
with-r: $(VENV)/.installed
	rpy2=$$($(BIN)/python -c "from wasscov_r._session import fitting_rpy2; print(fitting_rpy2())") \
		&& $(BIN)/python -m pip install --quiet --no-cache-dir "$$rpy2"
	$(BIN)/python -c "import wasscov_r; print(*wasscov_r.call('function() R.version.string'), 'works')"

benchmark: $(VENV)/.installed-dev
	$(BIN)/python -m pip install --quiet KDEpy
	$(BIN)/python benchmarks/run.py

# For example: make audit OPTIONS="--seed 7 --only 12"
audit: $(VENV)/.installed-dev
	OMP_NUM_THREADS=1 PYTHONPATH=benchmarks $(BIN)/python -m audit $(OPTIONS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
