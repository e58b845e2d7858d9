PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

# make test DATA=FOLDER names the folder of public data; see doc/data.md.
ifdef DATA
export CHROMATOGRAPHY_DATA := $(DATA)
endif

.PHONY: demo test lint wheel-check

demo: $(INSTALLED)
	@$(BIN)/python scripts/build_help.py
	@$(BIN)/orange-chromatography demo

test: $(INSTALLED)
	@$(BIN)/python scripts/build_help.py
	@$(BIN)/python -m orangecontrib.chromatography.cli.qt
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel-check: $(INSTALLED)
	$(BIN)/python scripts/check_wheel.py

$(INSTALLED): pyproject.toml setup.py
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed. Name one like this: make demo PYTHON=python3.12")'
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv || \
		{ echo "On Debian and Ubuntu, run first: sudo apt-get install python3-venv"; exit 1; }
	$(BIN)/python -m pip install --editable ".[qt,test]"
	@touch $@
