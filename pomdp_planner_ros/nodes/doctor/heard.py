"""What arrived while the doctor listened."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

_LINKS_KEPT = 500  # of each frame


@dataclass
class Stream:
    arrivals: list[float] = field(default_factory=list)  # by this machine's clock
    stamps: list[float] = field(default_factory=list)
    unusable: int = 0
    frame: str | None = None
    last: Any = None  # of the usable messages


class SentLink(NamedTuple):
    link: Any  # a TransformStamped
    number: int | None  # its message's among those of its publisher, if the middleware tells


@dataclass
class Transforms:
    """Those of one tf and tf_static, by their child frames."""

    fixed: dict[str, Any] = field(default_factory=dict)
    moving: dict[str, deque[SentLink]] = field(
        default_factory=lambda: defaultdict(partial(deque, maxlen=_LINKS_KEPT))
    )


@dataclass
class Heard:
    scan: Stream = field(default_factory=Stream)
    odom: Stream = field(default_factory=Stream)
    clock: Stream = field(default_factory=Stream)
    transforms: dict[str, Transforms] = field(default_factory=dict)  # by the name of the tf topic
    map: Any = None
    twists: int = 0  # counted only while the planner cannot be their sender
    planner_has_pose: bool = False
    ended: float = 0.0  # by this machine's clock
