import os
import platform
import sys

import pytest

from pomdp_planner_ros.nodes.local_network import missing_for_ros, private_domain

HAS_WHEELS = (sys.platform, platform.machine()) == ("linux", "x86_64") and sys.version_info < (
    3,
    14,
)


def pytest_pycollect_makemodule(module_path, parent):
    """Where the wheels exist these tests run or fail. Elsewhere they skip unless ROS is there."""
    if not HAS_WHEELS and missing_for_ros():
        return Skipped.from_parent(parent, path=module_path)


class Skipped(pytest.Module):
    def collect(self):
        pytest.skip("ROS 2 has no wheels for this platform", allow_module_level=True)


@pytest.fixture(scope="module")
def ros():
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    with private_domain():
        assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
        rclpy.init(
            args=["--ros-args", "--disable-external-lib-logs"],
            signal_handler_options=SignalHandlerOptions.NO,
        )
        yield
        rclpy.try_shutdown()


@pytest.fixture
def bench(ros, tmp_path):
    from ros_bench import Bench

    with Bench(tmp_path, forks=True) as made:
        yield made
