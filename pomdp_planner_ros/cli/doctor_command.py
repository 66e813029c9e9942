"""pomdp-planner doctor"""

import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import yaml
from yaml.constructor import SafeConstructor

from ..built_ins import COMMANDS
from ..core.errors import InputError, file_error, setting_error
from ..core.plugins import load_object
from ..formats.nav2_map import load_map
from ..formats.parameter_files import read_parameters
from ..formats.yaml_files import parse_yaml, read_yaml
from ..nodes.doctor.findings import FAULT, Finding
from ..nodes.doctor.graph import PLANNER
from ..nodes.doctor.planner_setup import Setup
from ..nodes.local_network import missing_for_ros
from ..tasks.catalog import Problem
from .progress import compile_notice
from .report import Report, aligned


def run(options: Namespace) -> Report:
    given = _given_settings(options)
    if missing := missing_for_ros():
        raise setting_error(
            f"doctor needs ROS 2, and {missing} is not installed: source your ROS workspace, or"
            " install pomdp-planner-ros[ros]"
        )
    from ..nodes.doctor.examination import examine

    def judge_scan(*arguments: Any) -> Finding:
        with compile_notice():
            return load_object(COMMANDS["doctor"])(*arguments)

    print(f"Listening for {options.seconds:g} s. The robot is sent nothing.", file=sys.stderr)
    topics, findings = examine(options.namespace, given, options.seconds, judge_scan)
    faults = sum(one.status == FAULT for one in findings)
    data = {"faults": faults, "topics": topics, "findings": list(map(asdict, findings))}
    verdict = {0: "Nothing to mend.", 1: "1 thing to mend."}.get(
        faults, f"{faults} things to mend."
    )
    return Report(data, f"{aligned(_rows(findings))}\n\n{verdict}", 1 if faults else 0)


def _rows(findings: list[Finding]) -> Iterator[tuple[str, str, str]]:
    for one in findings:
        yield one.status.upper() if one.status == FAULT else one.status, one.check, one.message
        if one.remedy:
            yield "", "", f"-> {one.remedy}"


def _given_settings(options: Namespace) -> dict[str, Any]:
    """Checked before the robot is listened to. Flags override files, and later files earlier."""
    given: dict[str, Any] = {}
    for path in options.params:
        given |= read_parameters(path) | _sim_time_in(read_yaml(path, yaml.compose))
        try:
            _check(given)
        except InputError as error:
            raise file_error(path, error.message) from None
    for text in options.set:
        key, equals, value = text.partition("=")
        if not equals:
            raise setting_error(f"--set takes KEY=VALUE, not '{text}'")
        try:
            given[key.strip().removesuffix(":")] = parse_yaml(value)
        except ValueError as error:
            raise setting_error(f"--set {key}: not a YAML value: {error}") from None
    if options.map is not None:
        given |= {"problem.map": options.map, "problem.mapless": False}
    _check(given)
    if given.get("problem.map") is not None:
        load_map(given["problem.map"])
    return given


def _check(given: dict[str, Any]) -> None:
    setup = Setup(given)
    Problem(setup.node.task, setup.problem)


def _sim_time_in(section: yaml.Node, name: str = "") -> dict[str, Any]:
    """`read_parameters`, which has checked the file's shape, leaves out ROS's own parameters."""
    found: dict[str, Any] = {}
    for key, inner in section.value:
        if key.value != "ros__parameters":
            found |= _sim_time_in(inner, str(key.value).rstrip("/").rpartition("/")[2])
        elif name in (PLANNER, "*", "**"):
            for text in (str(one.value) for own, one in inner.value if own.value == "use_sim_time"):
                found["use_sim_time"] = SafeConstructor.bool_values.get(text.lower(), text)
    return found
