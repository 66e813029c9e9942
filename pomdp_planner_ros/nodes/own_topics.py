"""The topics that a task names for itself in `Task.topics`."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_topic_name import validate_topic_name

from ..core.errors import as_model_error, model_error
from ..tasks.task import Task


class OwnTopic(NamedTuple):
    name: str
    message_type: Any
    convert: Callable[[Any], Any]

    def message_of(self, command: Any, stamp: Time) -> Any:
        """The converter gives a message, or its fields in a mapping. No stamp stands for now."""
        with as_model_error(f"cannot make a message for {self.name} of {command!r}"):
            message = self.convert(command)
            if isinstance(message, Mapping):
                message = _filled(self.message_type, message)
            if not isinstance(message, self.message_type):
                raise TypeError(f"the converter gave {message!r}, not a message or its fields")
        if hasattr(message, "header") and message.header.stamp == Time():
            message.header.stamp = stamp
        return message


class OwnTopics:
    """A kind that the task lists among its readings is subscribed to. Any other is published."""

    def __init__(self, task: Task) -> None:
        self.inputs: dict[type, OwnTopic] = {}
        self.outputs: dict[type, OwnTopic] = {}
        for kind, entry in task.topics.items():
            is_input = kind in (*task.readings, *task.streams)
            (self.inputs if is_input else self.outputs)[kind] = _checked(kind, entry)


def _checked(kind: Any, entry: Any) -> OwnTopic:
    is_whole = isinstance(entry, tuple | list) and len(entry) == len(OwnTopic._fields)
    if not (isinstance(kind, type) and is_whole and callable(entry[2])):
        cause = f"not {kind!r} to {entry!r}"
        raise model_error(f"`topics` must map a class to (topic, type, converter), {cause}")
    name, message_type, convert = entry
    try:
        validate_topic_name(name)
    except (InvalidTopicNameException, TypeError):
        raise model_error(f"{name!r}, the topic of {kind.__name__}, is no ROS name") from None
    return OwnTopic(name, _message_type(message_type), convert)


def _message_type(given: Any) -> Any:
    if hasattr(given, "get_fields_and_field_types"):
        return given
    package, _, name = str(given).replace("/msg/", "/").partition("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError, TypeError, ValueError):
        remedy = "write it as sensor_msgs/msg/Range, and source the workspace that has it"
        raise model_error(f"there is no message type {given!r}: {remedy}") from None


def _filled(message_type: Any, fields: Mapping[str, Any]) -> Any:
    # Unchecked, a field of the wrong type would abort the process once it is published.
    checks = {"check_fields": True} if "_check_fields" in message_type.__slots__ else {}
    message, types = message_type(**checks), message_type.get_fields_and_field_types()
    for name, value in fields.items():
        if name not in types:
            raise ValueError(f"{message_type.__name__} has no '{name}', only {', '.join(types)}")
        setattr(message, name, _field(types[name].removeprefix("sequence<"), value))
    return message


def _field(type_name: str, value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_field(type_name, one) for one in value]
    if isinstance(value, Mapping):
        return _filled(_message_type(type_name.split("[")[0].split(",")[0].rstrip(">")), value)
    if type_name.startswith(("float", "double")):
        if not np.isfinite(value):
            raise ValueError(f"it holds {value}")
        return float(value)
    return value
