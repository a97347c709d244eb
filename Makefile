PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint

demo: $(VENV)/.installed
	$(BIN)/featurelab demo -o demo

test: $(VENV)/.installed-for-development
	$(BIN)/python -m pytest -n auto

lint: $(VENV)/.installed-for-development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	touch $@

$(VENV)/.installed-for-development: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e ".[test,lint]"
	touch $@ $(VENV)/.installed
