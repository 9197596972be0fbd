PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile

# Packages are installed uncompiled. Without bytecode, every process would compile them again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run install test test-slow lint browser bench lock

# The dashboard simulates the example behind its pages, unless make install has done so.
run: .venv/.installed
	$(BIN)/riskcore prepare --quick
	$(BIN)/riskcore

install: .venv/.installed
	$(BIN)/riskcore prepare

.venv/.installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Riskcore needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) -r requirements.txt
	$(INSTALL) --no-deps -e .
	touch $@

.venv/.installed-dev: .venv/.installed requirements-dev.txt
	$(INSTALL) -r requirements-dev.txt
	touch $@

browser: .venv/.installed-dev
	sh scripts/install-browser.sh $(BIN)/python

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/oxlint --deny-warnings riskcore assets
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint browser
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-slow: browser
	sh scripts/install-libreoffice.sh
	$(BIN)/pytest -m slow

bench: browser
	$(INSTALL) -r benchmarks/requirements.txt
	for script in benchmarks/[a-z]*.py; do $(BIN)/python $$script || exit; done

# Pin what pyproject.toml asks for.
lock:
	sh scripts/lock.sh $(PYTHON)
