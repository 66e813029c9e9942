"""What RViz shows: the map, the task's marks, and the last decision's macro-actions by value."""

from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point
from nav_msgs.msg import OccupancyGrid as GridMessage
from rclpy.node import Node
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ...core.arrays import Floats
from ...core.particles import Particles
from ...core.planner import Decision
from ...geometry.grid import OccupancyGrid
from ...tasks.marks import Mark
from ...tasks.task import Task
from ..conversions import grid_message, vector_message
from ..qos import latched

# Okabe and Ito's colours, which the colour-blind can tell apart.
_COLOURS = {
    "hazard": (0.84, 0.37, 0.0, 0.7),
    "obstacle": (0.35, 0.35, 0.35, 0.9),
    "contact": (0.94, 0.89, 0.26, 1.0),
    "goal": (0.0, 0.62, 0.45, 0.8),
    "belief": (0.8, 0.47, 0.65, 0.8),
    "person": (0.9, 0.62, 0.0, 0.9),
    "forecast": (0.84, 0.37, 0.0, 0.9),
}
_WORST, _BEST = np.array([0.9, 0.62, 0.0]), np.array([0.0, 0.45, 0.7])
_MOST_REJECTED = 30
_TEXT_HEIGHT, _LIST_TOP = 0.1, 4.0  # m


class Markers:
    """Latched, and made only when something has changed and someone is listening."""

    def __init__(self, node: Node, task: Task) -> None:
        self._node, self._task = node, task
        self._markers = node.create_publisher(MarkerArray, "~/markers", latched())
        self._map = node.create_publisher(GridMessage, "~/map", latched())
        self._decided: tuple[Particles, Decision] | None = None
        self._drawn: object = None
        self._marks: list[Mark] = []
        self._mark_markers: list[Marker] = []
        self._grid: OccupancyGrid | None = None

    def close(self) -> None:
        self._node.destroy_publisher(self._markers)
        self._node.destroy_publisher(self._map)

    def show(self, belief: Particles, decision: Decision) -> None:
        """Drawn later, on another thread, since the robot is waiting for its next command."""
        self._decided = belief, decision

    def publish(self, header: Header) -> None:
        grid = self._task.shown_map() if self._map.get_subscription_count() else None
        if grid is not None and grid is not self._grid:
            self._grid = grid
            self._map.publish(grid_message(header, grid))
        if not self._markers.get_subscription_count():
            return
        marks, decided = self._task.marks(), self._decided
        before = dict(enumerate(zip(self._marks, self._mark_markers, strict=True)))
        kept = {
            number: before[number][1]
            for number, mark in enumerate(marks)
            if number in before and _are_same(mark, before[number][0])
        }
        is_new, self._marks = not len(kept) == len(marks) == len(before), marks
        self._mark_markers = [kept.get(one[0]) or _mark(header, *one) for one in enumerate(marks)]
        if is_new or decided is not self._drawn:
            self._drawn = decided
            choices = _choices(header, self._task, *decided) if decided else []
            shown = [one for one in (*self._mark_markers, *choices) if one.points or one.text]
            wipe = Marker(header=header, action=Marker.DELETEALL)  # a namespace would narrow it
            self._markers.publish(MarkerArray(markers=[wipe, *shown]))


def _are_same(mark: Mark, other: Mark) -> bool:
    return mark.kind == other.kind and np.array_equal(mark.points, other.points)


def _mark(header: Header, number: int, mark: Mark) -> Marker:
    is_area = mark.kind in ("hazard", "obstacle") and mark.points.shape[1] == 2
    shape = Marker.CUBE_LIST if is_area else Marker.SPHERE_LIST
    scale = (mark.size, mark.size, 0.02 if is_area else mark.size)
    return _marker(header, mark.kind, number, shape, scale, _COLOURS[mark.kind], mark.points)


def _choices(header: Header, task: Task, belief: Particles, decision: Decision) -> list[Marker]:
    others = [
        one for one in decision.candidates if not np.array_equal(one.actions, decision.actions)
    ]
    rejected = sorted(others, key=lambda one: -one.visits)[:_MOST_REJECTED]
    taken = [one.value for one in decision.candidates if one not in others]
    values = np.array([(taken or [decision.value])[0], *(one.value for one in rejected)])
    # By rank, since one collision among the values would leave all the others the same colour.
    ranks = np.searchsorted(np.sort(values), values, side="right") - 1
    shares = ranks / (len(values) - 1) if rejected else np.ones(1)
    choices = [decision.actions, *(one.actions for one in rejected)]
    traces = task.traces(belief, choices)
    markers = []
    for number, (trace, share) in enumerate(zip(traces, shares, strict=True)):
        colour = (*(_WORST + share * (_BEST - _WORST)), 0.6 if number else 1.0)
        name = "rejected" if number else "chosen"
        if len(trace) > 1:
            width = (task.trace_width * (1 if number else 3), 0.0, 0.0)
            markers.append(_marker(header, name, number, Marker.LINE_STRIP, width, colour, trace))
        elif len(traces[0]) < 2:  # a task without geometry gets a list
            size, nowhere = (0.0, 0.0, _TEXT_HEIGHT), np.zeros((0, 3))
            label = _marker(header, name, number, Marker.TEXT_VIEW_FACING, size, colour, nowhere)
            label.text = f"{task.model.actions.describe(choices[number][0])}: {values[number]:.4g}"
            label.pose.position.z = _LIST_TOP - 1.5 * _TEXT_HEIGHT * number
            markers.append(label)
    return markers


def _marker(
    header: Header,
    name: str,
    number: int,
    shape: int,
    scale: Sequence[float],
    colour: Sequence[float],
    points: Floats,
) -> Marker:
    red, green, blue, alpha = map(float, colour)
    spatial = np.pad(points.astype(float), ((0, 0), (0, 3 - points.shape[1])))
    return Marker(
        header=Header(frame_id=header.frame_id),  # with no stamp, RViz needs no transform's history
        ns=name,
        id=number,
        type=shape,
        scale=vector_message(scale),
        color=ColorRGBA(r=red, g=green, b=blue, a=alpha),
        points=[Point(x=x, y=y, z=z) for x, y, z in spatial.tolist()],
    )
