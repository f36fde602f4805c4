PYTHON ?= python3
BIN := .venv/bin
override HUMBLE := .venv-humble
override DEMO := build/demo
override REPORTS := build/bench

# A sourced ROS would shadow the environment's own, and so would another environment's wheels.
unexport AMENT_PREFIX_PATH PYTHONPATH _ROS_WHEELS_BOOTSTRAP_COMPLETE
ifdef ROS_DISTRO
unexport LD_LIBRARY_PATH
endif
# The tests start hundreds of processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE
# As `moma` sets it. BLAS's threads would only fight the other tests for the cores.
export OPENBLAS_NUM_THREADS := 1

SOURCES := CMakeLists.txt LICENSE docs/keys.md package.xml pyproject.toml scripts/moma setup.cfg \
	setup.py $(shell find $(wildcard config launch moma_ros msg srv) -type f -not -name '*.pyc' | sort)

# What runs again on Humble's libraries, less the tests that are marked slow.
QUICK_TESTS := $(addprefix test/,test_shipped.py analysis expr floor gazebo model motion reference \
	scenario team laws/test_exact.py nodes/test_markers.py nodes/test_state_bytes.py \
	results/test_f68bd63_results.py)
PYTEST := -m pytest --numprocesses 4 --dist worksteal

# These count CPU time or simulated time, so they run side by side, one on each core. The longest
# come first, so that no core stands idle at the end.
CPU_BENCHMARKS := operators fault_injection shifts crossing doors partitions planted faults \
	disropt_peer front standard_fronts simulator convergence logistic coupled
# These time real nodes by the wall clock, so each needs the machine to itself.
NODE_BENCHMARKS := nodes traffic radio history moving open_nodes shift_nodes irsim_judge

.PHONY: demo environments test test-humble lint bench clean FORCE
.DELETE_ON_ERROR:

demo: .venv/installed
	@rm -rf $(DEMO)
	$(BIN)/moma simulate warehouse --out $(DEMO)
	$(BIN)/moma plot $(DEMO) --animate --format png
	@echo; echo "Open $(DEMO)/animation.gif. docs/tutorial.md goes on from here."

environments: .venv/installed-test $(HUMBLE)/installed

test: lint
	scripts/isolated $(BIN)/python $(PYTEST)

test-humble: $(HUMBLE)/installed
	scripts/isolated $(HUMBLE)/bin/python $(PYTEST) -m 'not slow' $(QUICK_TESTS)

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy moma_ros
	$(BIN)/lint-imports --no-cache

bench: .venv/installed-peers
	status=0; \
	$(MAKE) --keep-going --jobs $$(nproc) $(CPU_BENCHMARKS:%=$(REPORTS)/%.md) || status=1; \
	$(MAKE) --keep-going --jobs 1 $(NODE_BENCHMARKS:%=$(REPORTS)/%.md) || status=1; \
	exit $$status

# A report stands until the code changes, so a run that was stopped continues where it was.
$(REPORTS)/%.md: benchmarks/%.py $(wildcard test/*.py) .venv/installed-peers
	@mkdir -p $(REPORTS)
	scripts/isolated $(BIN)/python -m benchmarks.$* > $(REPORTS)/$*.log
	@mv $(REPORTS)/$*.log $@
	@cat $@

# trajallocpy imports extremitypathfinder, which asks for an old NumPy and works with a new one.
.venv/installed-peers: .venv/installed-bench
	$(BIN)/pip install --no-deps extremitypathfinder
	@touch $@

clean:
	rm -rf .venv $(HUMBLE) build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Checksums, because file times miss a deleted file.
.venv/sources $(HUMBLE)/sources: %/sources: FORCE | %/bin/pip
	@cksum $(SOURCES) | cmp -s - $@ || cksum $(SOURCES) > $@

.venv/installed: .venv/sources
	$(BIN)/pip install .
	@touch $@

# Python compiles what it imports, which is a small part of what pip would compile.
.venv/installed-%: .venv/sources
	$(BIN)/pip install --no-compile '.[$*]'
	@touch $@ .venv/installed

$(HUMBLE)/bin/pip:
	python=$$(scripts/find-python 3.10 $(HUMBLE)/conda) && "$$python" -m venv $(HUMBLE)

# PyYAML 5.4 has no wheel for Python 3.10, and Cython 3 cannot build it.
$(HUMBLE)/pyyaml: test/humble.txt | $(HUMBLE)/bin/pip
	$(HUMBLE)/bin/pip install --no-compile 'cython<3' 'setuptools<80' wheel
	CFLAGS=-O0 $(HUMBLE)/bin/pip install --no-build-isolation --constraint $< PyYAML
	@touch $@

# From a copy, because pip builds in the source folder and the other environment may be using it.
$(HUMBLE)/installed: $(HUMBLE)/sources $(HUMBLE)/pyyaml
	@rm -rf $(HUMBLE)/copy && mkdir $(HUMBLE)/copy && cp --parents $(SOURCES) $(HUMBLE)/copy
	$(HUMBLE)/bin/pip install --no-compile --constraint test/humble.txt './$(HUMBLE)/copy[test]'
	@touch $@
