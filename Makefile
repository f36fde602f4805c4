PYTHON ?= python3
BIN := .venv/bin
override DEMO := build/demo

# A sourced ROS would shadow the environment's own, and so would another environment's wheels.
unexport AMENT_PREFIX_PATH PYTHONPATH _ROS_WHEELS_BOOTSTRAP_COMPLETE
ifdef ROS_DISTRO
unexport LD_LIBRARY_PATH
endif
# The tests start hundreds of processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

SOURCES := CMakeLists.txt package.xml pyproject.toml setup.cfg setup.py \
	$(shell find $(wildcard config launch moma_ros msg) -type f -not -name '*.pyc' | sort)

.PHONY: demo test lint bench clean FORCE
.DELETE_ON_ERROR:

demo: .venv/installed
	@rm -rf $(DEMO)
	$(BIN)/moma simulate crossing --drive --out $(DEMO)
	$(BIN)/moma plot $(DEMO) --animate --format png
	@echo; echo "Open $(DEMO)/animation.gif. docs/tutorial.md goes on from here."

test: lint
	scripts/isolated $(BIN)/python -m pytest --numprocesses 3 --dist worksteal

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy moma_ros

bench: .venv/installed-bench
	scripts/isolated $(BIN)/python -m benchmarks

clean:
	rm -rf .venv build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Checksums, because file times miss a deleted file.
.venv/sources: FORCE | $(BIN)/pip
	@cksum $(SOURCES) | cmp -s - $@ || cksum $(SOURCES) > $@

.venv/installed: .venv/sources
	$(BIN)/pip install .
	@touch $@

.venv/installed-%: .venv/sources
	$(BIN)/pip install '.[$*]'
	@touch $@ .venv/installed
