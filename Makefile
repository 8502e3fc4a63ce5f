PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The test install compiles no bytecode ahead, so what is compiled at first import must be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test pytest lint

install: $(VENV)/.base

demo: install
	$(BIN)/python -m sensornas.api.demo

test: $(VENV)/.dev
	$(MAKE) -j2 lint pytest

pytest: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder --durations=20

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

$(VENV)/.base: pyproject.toml constraints.txt
	$(PYTHON) scripts/install.py $(VENV)
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt .ci/system-tools
	mkdir -p $(BIN)
	.ci/system-tools $(VENV) & tools=$$!; $(PYTHON) scripts/install.py $(VENV) --dev && wait $$tools
	touch $(VENV)/.base $@
