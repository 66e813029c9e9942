"""What the task does is written as generators, which yield commands and return a result."""

from collections.abc import Generator
from typing import TypeVar

from ...tasks.records import Command

Result = TypeVar("Result")
Acting = Generator[Command, None, Result]

GLANCE = 0.02  # s between looks at the readings
PATIENCE = 5.0  # s
