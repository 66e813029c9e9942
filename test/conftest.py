import gc
import json

import pytest
from hypothesis import settings

from pomdp_planner_ros.cli.main import main

# The same examples on every run, and no deadline, since a first call compiles.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# Numba's compiler makes so many objects that the usual collections take much of its time.
gc.set_threshold(100_000, 20, 100)


@pytest.fixture(autouse=True)
def collect_young_garbage():
    """A few objects in a cycle may hold a whole search tree, which that threshold would keep."""
    yield
    gc.collect(1)


@pytest.fixture
def cli(capsys):
    """The command in this process: its exit status, its JSON object and its standard error."""

    def run(*arguments):
        status = main([*map(str, arguments), "--json"])
        output = capsys.readouterr()
        return status, json.loads(output.out), output.err

    return run
