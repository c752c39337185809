PYTHON ?= $(firstword $(shell command -v python3.11 python3))
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
INSTALL := $(PIP) install
# pip compiles what it copies, but not an editable install.
COMPILE := $(BIN)/python -m compileall -q service clients hardware_bridge

.PHONY: demo test lint bench wheel-check typescript container openapi generated screenshot soak lock

demo: .venv/.core  ## run Procedures 9, 10 and 11 against a service of their own
	$(BIN)/xpdr check

test: .venv/.dev  ## FULL=1 adds the long ones: matrices, mutation runs, every page of the docs
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal $(if $(FULL),,-m "not long")

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports

bench: .venv/.dev  ## ONLY="words scale" picks some, SCALE=10 makes the work ten times the size
	@$(COMPILE)
	$(BIN)/python -m benchmarks $(ONLY)

wheel-check: .venv/.uv  ## use the wheel outside the checkout, with the latest and the lowest versions
	scripts/check-wheel

typescript: .venv/.dev  ## generate a client from openapi.json, compile it and run it
	$(BIN)/python scripts/check-typescript.py

container: .venv/.dev  ## build the image, run it, and run the procedures against it
	PYTHON=$(BIN)/python scripts/check-container

openapi: .venv/.dev
	$(BIN)/python scripts/generate-openapi

generated: openapi  ## rewrite all that is made from the code's tables
	$(BIN)/python scripts/generate-reference
	$(BIN)/python scripts/generate-rules

screenshot: .venv/.dev
	$(BIN)/python -m scripts.screenshot

soak: .venv/.dev
	$(BIN)/python -m benchmarks.soak --minutes 10

lock: .venv/.dev
	$(BIN)/uv pip compile --quiet --universal --no-header --no-annotate --python-version 3.11 \
		--all-extras --group dev pyproject.toml -o requirements.lock

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml requirements.lock | $(BIN)/python
	$(PIP) install --constraint requirements.lock --editable .
	@$(COMPILE)
	@touch $@

# The wheel check needs only uv, so it can run while pip installs the rest.
.venv/.uv: requirements.lock | $(BIN)/python
	$(PIP) install --constraint requirements.lock uv
	@touch $@

.venv/.dev: pyproject.toml requirements.lock | .venv/.uv
	$(INSTALL) --requirement requirements.lock --editable .
	@$(COMPILE)
	@touch $@ .venv/.core
