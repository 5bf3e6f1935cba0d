PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable
PARALLEL := --numprocesses logical --maxprocesses 4
EXTRAS := basler,parquet,postgres
NEWEST_PYTHON = $(shell $(BIN)/python .ci/newest_python.py)
PYTHONS ?= $(NEWEST_PYTHON)

# Between them, these tests use every library.
LIBRARY_TESTS ?= \
	tests/cli/test_analyze.py tests/cli/test_charts.py tests/cli/test_check.py tests/cli/test_database_commands.py \
	tests/cli/test_live.py tests/cli/web/test_access.py tests/cli/web/test_api.py \
	tests/cluster/config tests/cluster/live/test_replay.py \
	tests/cluster/outlets/test_metrics.py tests/cluster/outlets/test_mqtt.py tests/cluster/outlets/test_webhook.py \
	tests/engine/evaluation/test_references.py tests/engine/pulse/test_published_parts.py tests/engine/test_detectors.py \
	tests/engine/sources/test_basler.py tests/engine/sources/test_files.py tests/engine/sources/test_security.py \
	tests/storage/test_database.py tests/storage/test_error_codes.py tests/storage/test_migrations.py

# Makes a venv for the target with Python $(1) and uv's resolution $(2), and runs LIBRARY_TESTS in it.
define test_libraries
	$(BIN)/uv venv --quiet --clear --python $(1) build/$@
	$(BIN)/uv pip install --quiet --python build/$@ --only-binary :all: --resolution $(2) --editable '.[$(EXTRAS)]'
	$(BIN)/uv pip freeze --quiet --python build/$@ --exclude-editable > build/$@/versions.txt
	$(BIN)/uv pip install --quiet --python build/$@ --constraint build/$@/versions.txt \
		fhir.resources hypothesis onnx playwright pytest pytest-xdist
	build/$@/bin/pytest $(PARALLEL) $(LIBRARY_TESTS) $(ARGS)
endef

.PHONY: demo install test quick lowest newest install-check lint clean

demo: install
	$(BIN)/pulseward demo $(ARGS)

install: .venv/installed

test: .venv/installed-dev
	$(BIN)/pytest $(PARALLEL) $(ARGS)

quick: .venv/installed-dev
	$(BIN)/pytest $(PARALLEL) -m "not slow" $(ARGS)

lowest: .venv/installed-dev
	$(call test_libraries,$(BIN)/python,lowest-direct)

newest: .venv/installed-dev
	$(call test_libraries,$(NEWEST_PYTHON),highest)

install-check: .venv/installed-dev
	PYTHONS='$(PYTHONS)' $(BIN)/pytest tests/installing/check_main_job.py $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf .venv build dist

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[dev,$(EXTRAS)]'
	touch $@ .venv/installed
