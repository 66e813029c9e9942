PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
# The install is editable, so only these files call for a new one.
BUILD_INPUTS := pyproject.toml setup.py CMakeLists.txt package.xml \
	$(wildcard msg/*.msg action/*.action launch/*.py config/*.yaml config/*/* scripts/* cmake/*.cmake)

# A sourced ROS installation, or another environment's ROS wheels, would shadow those in .venv.
unexport PYTHONPATH AMENT_PREFIX_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: install demo test lint bench clean

install: $(INSTALLED)

$(INSTALLED): $(BUILD_INPUTS)
	@sh tools/check_prerequisites.sh "$(PYTHON)"
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[ros,dev]" --config-settings editable_mode=compat
	@echo "Compiling the planner, which takes about half a minute"
	@$(BIN)/pomdp-planner evaluate navigation --episodes 1 --steps 1 >/dev/null
	touch $@

demo: install
	$(BIN)/pomdp-planner demo

test: install
	$(BIN)/pytest

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/pip install --quiet "ompl>=2.0.1"
	$(BIN)/python benchmarks/motion.py
	$(BIN)/python benchmarks/light_dark.py
	$(BIN)/python benchmarks/rop_ras3.py
	$(BIN)/python benchmarks/standard_models.py
	$(BIN)/python benchmarks/continuous.py
	$(BIN)/python benchmarks/auv.py
	$(BIN)/python benchmarks/laziness.py
	$(BIN)/python benchmarks/truck.py
	$(BIN)/python benchmarks/insertion.py
	$(BIN)/python benchmarks/navigation.py
	$(BIN)/python benchmarks/over_ros.py

clean:
	rm -rf .venv build install log demo-output *.egg-info
