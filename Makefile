PYTHON ?= python3
BIN := .venv/bin
NODE_PEERS := tests/node/node_modules tests/dashboards/node_modules
SYSTEM_PEERS := mosquitto influxdb postgresql mariadb-server chromium systemd
DEPLOY_TOOLS := mmdebstrap systemd-container buildah

.PHONY: install demo test test-lowest test-deploy lint peers system-peers dashboards pictures schema benchmark

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/hxtwin demo $(ARGS)

test: .venv/installed-dev peers
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

test-lowest:
	PYTHON=$(PYTHON) bash .ci/lowest.sh

# Runs the systemd unit, nginx and the image for real, in a Debian system that it builds. It needs root.
test-deploy: .venv/installed-dev
	$(MAKE) system-peers SYSTEM_PEERS="$(DEPLOY_TOOLS)"
	$(BIN)/pytest tests/deploy/for_real.py $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The real servers that the tests talk to. Where one cannot be had, its tests skip and say so.
peers: system-peers $(NODE_PEERS)

system-peers:
	@if command -v apt-get >/dev/null && ! dpkg -s $(SYSTEM_PEERS) >/dev/null 2>&1; then \
	    if [ "$$(id -u)" = 0 ]; then \
	        apt-get update -qq && DEBIAN_FRONTEND=noninteractive \
	            apt-get install -y -qq --no-install-recommends $(SYSTEM_PEERS) fonts-dejavu-core >/dev/null \
	            || echo "Could not install $(SYSTEM_PEERS)."; \
	    else echo "For every test: sudo apt-get install $(SYSTEM_PEERS)"; fi; \
	fi

%/node_modules: %/package.json
	-npm install --prefix $* --no-package-lock --no-audit --no-fund --loglevel error && touch $@

dashboards: .venv/installed-dev
	$(BIN)/python -m dashboards.generator

# The tutorial's, taken from the product as it is now.
pictures: .venv/installed-dev system-peers
	$(BIN)/python -m tests.support.tutorial

schema: install
	$(BIN)/hxtwin schema > docs/plant.schema.json

# As in: make benchmark NAME=scorecard ARGS="measured hard"
benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks.$(NAME) $(ARGS)
