PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
PYTEST := $(BIN)/pytest --dist loadgroup --no-loadscope-reorder
STUDIES ?= ../shared/data/studies

.PHONY: install old-client lowest peers demo test test-slow lint docs validate bench

install: $(READY)

$(READY): requirements.lock pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: set PYTHON.")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps -r requirements.lock
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation -e .
	touch $@

old-client: $(READY)
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --upgrade --target .venv/old_client -r tests/old_client.txt

lowest: .venv/lowest/.installed

.venv/lowest/.installed: tests/lowest.txt | $(READY)
	rm -rf .venv/lowest
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --target .venv/lowest -r tests/lowest.txt
	touch $@

demo: $(READY)
	$(BIN)/gait demo --quick

test: $(READY)
	$(BIN)/python -m compileall -q gait_platform
	$(PYTEST) -n 2 -m "not slow" $(ARGS)

# A third process uses the time that the others spend waiting for services.
test-slow: $(READY) lowest
	$(BIN)/python -m compileall -q gait_platform
	$(PYTEST) -n 3 -m slow $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python -m docs.make_dictionary > docs/data-dictionary.md

validate: $(READY)
	$(BIN)/python -m benchmarks.validate $(STUDIES) .venv/peers/bin/python

peers: .venv/peers/.installed

bench: peers
	$(BIN)/python -m benchmarks.bench $(STUDIES) .venv/peers/bin/python $(ARGS)

.venv/peers/.installed: benchmarks/peers.txt | $(READY)
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/pip install --quiet --disable-pip-version-check -r benchmarks/peers.txt
	touch $@
