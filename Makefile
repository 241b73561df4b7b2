# Every target installs what it needs into .venv first.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint wheel bench prior screening generated clean

demo: $(VENV)/.installed
	$(BIN)/riverband demo --out demo

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Installs the wheel outside the checkout, and runs the demo from it.
wheel: $(VENV)/.installed-dev
	PYTHON=$(BIN)/python bash .ci/check-install

bench: $(VENV)/.installed-dev
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python benchmarks/all.py

# Trains the weights of `auto` again, from the rivers in DATA.
DATA ?= ../shared/data
prior: $(VENV)/.installed
	$(BIN)/python training/train_prior.py $(DATA) models/riverband_models/postprocessors/auto/prior.npz

screening: $(VENV)/.installed
	$(BIN)/python training/train_screening.py $(DATA) adapter/riverband/data/quality/screening.npz

# The files that tests hold in step with the code.
generated: $(VENV)/.installed-dev
	$(BIN)/python tests/generated.py

clean:
	rm -rf $(VENV) dist demo

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q adapter models
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	$(BIN)/python -m compileall -q adapter models
	touch $@
