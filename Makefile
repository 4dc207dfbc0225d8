PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test lint conform

demo: $(READY)
	$(BIN)/rocopa demo

test: lint
	$(BIN)/pytest -n auto --maxprocesses 4

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

conform: $(READY)
	$(BIN)/rocopa conform --board pico --frames 1000000
	$(BIN)/rocopa conform --board pyboard --frames 1000000 --seed 2

$(READY): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@
