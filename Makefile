PYTHON ?= python3
BIN := .venv/bin

# Without cached bytecode every start takes seconds longer.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint benchmark pin

# For example: make run ARGS="tps60251 --plan smoke"
run: .venv/run.stamp
	$(BIN)/hil run $(ARGS)

test: .venv/dev.stamp
	$(BIN)/pytest -n auto $(ARGS)

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/benchmark.stamp
	$(BIN)/python -m benchmarks $(ARGS)

# Needs uv. Add ARGS=--upgrade to move to newer releases.
PIN := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml $(ARGS)
pin:
	$(PIN) --extra xlsx --extra pdf --extra serve --extra notify -o requirements/run.txt
	$(PIN) --extra benchmark -c requirements/run.txt -o requirements/benchmark.txt
	$(PIN) --extra dev -c requirements/benchmark.txt -o requirements/dev.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/%.stamp: requirements/%.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --no-deps -r $< -e .
	touch $@
