PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs

demo: .venv/test
	$(BIN)/ridethrough secure ieee39-hvdc -o out

# Many tests start a process, which would compile the source anew wherever Python writes no bytecode.
test: .venv/test
	$(BIN)/python -m compileall -q cli dynamics scenarios scheduler validation
	$(BIN)/pytest

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

docs: .venv/test
	$(BIN)/python docs/reference.py

# Each stamp is named after the extra that it installs.
.venv/test .venv/dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[$(@F)]"
	touch $@
