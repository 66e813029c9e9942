"""Expands xacro with the `xacro` package, which by itself finds packages only in a sourced ROS."""

import contextlib
import functools
import logging
import numbers
import os
import re
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any
from xml.dom import expatbuilder, minidom
from xml.parsers.expat import ExpatError

import xacro
import yaml
from xacro import substitution_args

from ..core.errors import setting_error
from .ros_packages import find_package, missing_package
from .text_files import read_text, user_path
from .xml_files import MAX_DESCRIPTION_BYTES, tidied

_IN_USE = threading.Lock()  # xacro keeps its state in its modules


def expand(text: str, path: Path | None, folder: Path, arguments: Mapping[str, object]) -> str:
    """`path` is where the text came from, if from a file. Raises ValueError."""
    given = {name: _as_text(name, value) for name, value in arguments.items()}
    known, top = dict(given), path and os.path.abspath(path)
    texts = [text]

    @functools.cache
    def find(package: str) -> str:
        # One that is absent matters only if a file is read from it: most are for Gazebo.
        return str(find_package(package, folder) or f"package://{package}")

    def locate(filename: str, usual: Callable[[str], str] = xacro.abs_filename_spec) -> str:
        if absent := re.search(r"package://([^/]+)", filename):
            raise ValueError(missing_package(absent[1]))
        return usual(filename)

    def include(_: None, filename: str) -> minidom.Document:
        if not os.path.exists(filename):  # an optional include looks for just this error
            xacro.filestack.pop()
            raise xacro.XacroException(exc=FileNotFoundError(2, "", filename))
        texts.append(tidied(read_text(Path(filename), "xacro", MAX_DESCRIPTION_BYTES)))
        return _PlacingBuilder(filename).read(texts[-1])

    with (
        _IN_USE,
        _replaced(xacro, parse=include, abs_filename_spec=locate, substitution_args_context={}),
        _replaced(xacro, filestack=[top], macrostack=[], all_includes=[]),
        _replaced(substitution_args, _eval_find=find),
        _replaced(substitution_args, _eval_dict={**substitution_args._eval_dict, "find": find}),
        _replaced(yaml.SafeLoader, yaml_constructors=dict(yaml.SafeLoader.yaml_constructors)),
    ):
        try:
            document = _PlacingBuilder(None).read(text)
            _name_last(document)
            xacro.process_doc(document, mappings=known)
        except Exception as error:  # expressions are Python, and may raise anything
            raise ValueError(_place_of(error) + _cause_of(error)) from None
    _warn_of_misspellings(given, known, "".join(texts))
    return document.toxml()


def _as_text(name: str, value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, os.PathLike):  # xacro would take it to be beside the file that uses it
        return os.path.abspath(user_path(value))
    if isinstance(value, str | numbers.Real):
        return _with_plain_find(str(value))
    raise setting_error(
        f"xacro argument '{name}' must be text, a number, a bool or a path, not {value!r}"
    )


def _with_plain_find(text: str) -> str:
    return text.replace("$(find-pkg-share ", "$(find ")


def _name_last(document: Any) -> None:
    """The robot's name often uses an argument whose default is declared only further down."""
    if name := (robot := document.documentElement).getAttribute("name"):
        robot.removeAttribute("name")
        naming = robot.appendChild(document.createElement("xacro:attribute"))
        naming.setAttribute("name", "name")
        naming.setAttribute("value", name)


def _warn_of_misspellings(given: Mapping[str, str], known: Mapping[str, str], text: str) -> None:
    """Launch files pass arguments that nothing reads, so those cannot be refused."""
    for name in given:
        close = get_close_matches(name, known.keys() - given.keys(), n=1, cutoff=0.85)
        if close and not re.search(rf"\b{re.escape(name)}\b", text):
            remark = "nothing reads xacro argument '%s'; did you mean '%s'?"
            logging.getLogger(__name__).warning(remark, name, close[0])


@contextlib.contextmanager
def _replaced(owner: Any, **values: object) -> Iterator[None]:
    before = dict(vars(owner))
    for name, value in values.items():
        setattr(owner, name, value)
    try:
        yield
    finally:
        for name in values:
            if name in before:
                setattr(owner, name, before[name])
            else:
                delattr(owner, name)


class _PlacingBuilder(expatbuilder.ExpatBuilderNS):
    """Marks each element with its file and line, which xacro does not keep."""

    def __init__(self, filename: str | None) -> None:
        super().__init__()
        self._of_file = f" of {filename}" if filename else ""

    def read(self, text: str) -> minidom.Document:
        try:
            return self.parseString(_with_plain_find(text))
        except ExpatError as error:
            raise ValueError(f"not valid XML: {error}{self._of_file}") from None

    def start_element_handler(self, name: str, attributes: list[str]) -> None:
        super().start_element_handler(name, attributes)
        place = f"line {self.getParser().CurrentLineNumber}{self._of_file}: "
        self.curNode.setUserData("place", place, self)

    def handle(self, _: int, key: str, place: Any, original: Any, copy: Any) -> None:
        """Called when an element is copied, as a macro's are."""
        copy.setUserData(key, place, self)


def _place_of(error: Exception) -> str:
    """Of the innermost element that xacro was working on."""
    nodes = (frame.f_locals.get("node") for frame, _ in traceback.walk_tb(error.__traceback__))
    places = [node.getUserData("place") for node in nodes if isinstance(node, minidom.Element)]
    return next(filter(None, reversed(places)), "")


def _cause_of(error: BaseException) -> str:
    root = error
    while isinstance(inner := getattr(root, "exc", None), BaseException):
        root = inner
    if isinstance(root, substitution_args.ArgException):
        return f"xacro argument '{root}' has no default, and was not given"
    if isinstance(root, FileNotFoundError):
        return f"there is no file {root.filename}{_suspects_for(Path(root.filename))}"
    if isinstance(root, RecursionError):
        return "a macro or an include calls itself without end"
    return " ".join(str(getattr(error, "message", error)).split())


def _suspects_for(path: Path) -> str:
    """Makers force a choice of model by a default that is empty, or that names no file."""
    absent = [one for one in (path, *path.parents) if not one.exists()][-1].name
    arguments = xacro.substitution_args_context["arg"].items()
    suspects = [f"{name}={value}" for name, value in arguments if value and value in absent]
    suspects = suspects or [f"{name} (empty)" for name, value in arguments if not value]
    return f": check xacro argument {', '.join(suspects)}" if suspects else ""
