"""A ROS domain of one's own on this machine, and node processes in it. Imports no ROS."""

import contextlib
import ctypes
import importlib.util
import json
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..built_ins import SIMULATOR_NODES
from ..core.errors import ErrorCode, PlannerError

_DOMAINS = range(1, 101)  # those whose ports lie below Linux's ephemeral range
# DDS gives a domain 250 ports. Its first participant takes the tenth, and none the last.
_FIRST_PARTICIPANT, _UNUSED_PORT = 10, 249
_OUTWARD_SETTINGS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
# Fast DDS drops a service's answer unless it discovers the client's reader within this time. Its
# default of 0.1 s is too short for a new client on a busy machine, which then waits for ever.
_PATIENT_SERVICES = """<?xml version="1.0" encoding="UTF-8"?>
<dds xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"><profiles>
<publisher profile_name="service"><qos><reliability>
<max_blocking_time><sec>5</sec></max_blocking_time>
</reliability></qos></publisher>
</profiles></dds>
"""
_LIBC = ctypes.CDLL(None)
_PR_SET_PDEATHSIG = 1
_EXIT_SECONDS = 5.0


def missing_for_ros() -> str | None:
    """The first module that every node needs and that is not installed."""
    modules = ("rclpy", "pomdp_planner_ros.action", "tf2_msgs", "nav2_msgs")
    return next((name for name in modules if importlib.util.find_spec(name) is None), None)


@contextlib.contextmanager
def private_domain() -> Iterator[int]:
    """Point this process and its children at an unused domain that stays on this machine.

    The user's own domain is never taken: a real robot may be listening on it.
    """
    before = dict(os.environ)
    with (
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as claim,
        tempfile.NamedTemporaryFile("w", suffix=".xml") as profiles,
    ):
        domain = _claim_domain(claim, avoid=os.environ.get("ROS_DOMAIN_ID"))
        for name in _OUTWARD_SETTINGS:
            os.environ.pop(name, None)
        os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
        print(_PATIENT_SERVICES, file=profiles, flush=True)
        os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = profiles.name
        if os.environ.get("ROS_DISTRO") == "humble":  # which predates the discovery range
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
        try:
            yield domain
        finally:
            os.environ.clear()
            os.environ.update(before)


def _claim_domain(claim: socket.socket, avoid: str | None) -> int:
    for domain in random.sample(_DOMAINS, len(_DOMAINS)):
        first_port = 7400 + 250 * domain
        with (
            contextlib.suppress(OSError),
            socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe,
        ):
            if str(domain) != avoid:
                probe.bind(("127.0.0.1", first_port + _FIRST_PARTICIPANT))
                claim.bind(("127.0.0.1", first_port + _UNUSED_PORT))
                return domain
    raise PlannerError(ErrorCode.INTERNAL_ERROR, "no ROS domain is free on this machine")


class NodeProcess:
    """One of our nodes as a child process. Its parameters and log are files in `folder`."""

    def __init__(
        self, name: str, parameters: Mapping[str, Any], folder: Path, remaps: Sequence[str] = ()
    ) -> None:
        self.name, self.log = name, folder / f"{name}.log"
        parameter_file = folder / f"{name}.yaml"
        given = {key: value for key, value in parameters.items() if value is not None}
        # JSON is YAML in which no string can be mistaken for a number or a boolean.
        text = json.dumps({"/**": {"ros__parameters": given}}, indent=2, ensure_ascii=False)
        parameter_file.write_text(text + "\n", encoding="utf-8")
        words = ["--ros-args", "--disable-external-lib-logs"]
        words += ["--params-file", str(parameter_file)] if given else []
        words += [word for remap in remaps for word in ("-r", remap)]
        self.process = self._start(SIMULATOR_NODES.get(name, f"{__package__}.{name}"), words)

    def _start(self, module: str, words: list[str]) -> "subprocess.Popen[bytes]":
        with self.log.open("w") as log:
            # In a session of its own, it hears Ctrl-C only from us, in the order that we choose.
            return subprocess.Popen(
                [sys.executable, "-m", module, *words],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                preexec_fn=_end_with_parent if sys.platform == "linux" else None,
            )

    def __enter__(self) -> "NodeProcess":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        try:
            self.process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def require_running(self) -> None:
        if self.process.poll() is not None:
            last = (self.log.read_text(errors="replace").splitlines() or [""])[-1]
            raise PlannerError(ErrorCode.INTERNAL_ERROR, f"{self.name} ended: {last} ({self.log})")


def _end_with_parent() -> None:
    _LIBC.prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
