"""Adds the ROS interfaces to the pip build, by running the CMake project that colcon runs."""

import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from setuptools import Command, Distribution, setup

SOURCE = Path(__file__).resolve().parent
AMENT = importlib.util.find_spec("ament_package")  # a build requirement where ROS wheels exist
WITH_ROS = AMENT is not None and not os.environ.get("POMDP_PLANNER_NO_ROS")


def check_toolchain() -> None:
    if shutil.which(os.environ.get("CXX", "c++").split()[0]) is None:
        sys.exit(
            "error: no C++ compiler for the ROS interfaces: run `sudo apt install build-essential`,"
            " or set POMDP_PLANNER_NO_ROS=1 to install without ROS"
        )
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        sys.exit("error: no Python headers for the ROS interfaces: `sudo apt install python3-dev`")


def generate_interfaces(prefix: Path, build: Path) -> None:
    ros_modules = Path(AMENT.origin).parents[1]
    ros_prefix = str(ros_modules.parents[2])
    environment = {**os.environ, "AMENT_PREFIX_PATH": ros_prefix, "CMAKE_PREFIX_PATH": ros_prefix}
    options = [
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        f"-DPython3_EXECUTABLE={sys.executable}",
        "-DINSTALL_PYTHON_MODULES=OFF",
        "-Wno-dev",
    ]
    for arguments in (
        ["-S", SOURCE, "-B", build, *options],
        ["--build", build, "--parallel", str(os.cpu_count() or 1)],
        ["--install", build],
    ):
        subprocess.run(["cmake", *arguments], env=environment, check=True)
    # rosidl's empty __init__.py would replace ours.
    for placeholder in prefix.glob("lib*/python*/*/pomdp_planner_ros/__init__.py"):
        placeholder.unlink()


class InstallInterfaces(Command):
    """Installs the generated files as data: ROS looks for libraries in the environment's lib/."""

    def initialize_options(self) -> None:
        self.install_dir = None

    def finalize_options(self) -> None:
        self.set_undefined_options("install", ("install_data", "install_dir"))

    def run(self) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            prefix = Path(scratch, "prefix")
            generate_interfaces(prefix, Path(scratch, "build"))
            unwanted = shutil.ignore_patterns("include", "cmake", "__pycache__", "*.egg-info")
            shutil.copytree(prefix, self.install_dir, ignore=unwanted, dirs_exist_ok=True)


class WithInterfaces(Distribution):
    def has_ext_modules(self) -> bool:
        return True

    def has_data_files(self) -> bool:
        return True

    has_data = has_data_files  # the name that editable installs ask for


if WITH_ROS:
    check_toolchain()
    setup(distclass=WithInterfaces, cmdclass={"install_data": InstallInterfaces})
else:
    setup()
