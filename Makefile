PYTHON ?= python3
BIN := .venv/bin
RUNNABLE := .venv/runnable
INSTALLED := .venv/installed
PEERS := .venv-peers/installed
# The install is editable, so only these files call for a new one.
BUILD_INPUTS := pyproject.toml setup.py CMakeLists.txt package.xml \
	$(wildcard msg/*.msg action/*.action launch/*.py config/*.yaml config/*/* scripts/* \
		cmake/*.cmake cmake/*/*/*)

# A sourced ROS installation, or another environment's ROS wheels, would shadow those in .venv.
unexport PYTHONPATH AMENT_PREFIX_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: install demo test lint bench bench-all check-wheel check-git clean

install: $(INSTALLED)

# The demo needs neither the checkers nor pybullet, which Python 3.12 and later must compile.
$(RUNNABLE): EXTRAS := ros
$(INSTALLED): EXTRAS := ros,sim,dev
$(RUNNABLE) $(INSTALLED): $(BUILD_INPUTS)
	@sh tools/check_prerequisites.sh "$(PYTHON)"
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[$(EXTRAS)]" --config-settings editable_mode=compat
	@$(BIN)/python -m compileall -q pomdp_planner_ros
	@echo "Compiling the planner, which takes about half a minute"
	@$(BIN)/pomdp-planner evaluate navigation --episodes 1 --steps 1 >/dev/null
	touch $(RUNNABLE) $@

demo: $(RUNNABLE)
	$(BIN)/pomdp-planner demo

test: install
	$(BIN)/pytest --numprocesses 3 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-wheel check-git:
	sh tools/check_install.sh "$(PYTHON)" $(@:check-%=%)

$(PEERS): benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --requirement $<
	touch $@

bench: install $(PEERS)
	for name in beside_peers motion cores scaling throughput; do \
		$(BIN)/python benchmarks/$$name.py --write || exit 1; done

bench-all: install $(PEERS)
	$(BIN)/python benchmarks/run_all.py --resume

clean:
	rm -rf .venv .venv-peers .bench build install log demo-output *.egg-info
