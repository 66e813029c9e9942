"""A search tree or a policy as labelled boxes and arrows, for people to read."""

import os
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from ..core.errors import ErrorCode, InputError, setting_error
from ..core.planner import Decision, Planner
from ..core.policy import Policy
from ..formats.text_files import user_path, write_text
from ..solvers.tree_search.search import TreeSearch
from .figures import PICTURES, check_suffix
from .outline_picture import save_picture

SUFFIXES = (".txt", ".dot", *PICTURES)
_MOST_BOXES = 2000
_NUMBERS_SHOWN = 4


class Arrow(NamedTuple):
    label: str
    box: int
    is_first: bool  # False for one to a box that an earlier arrow has reached


@dataclass
class Outline:
    """Box 0 is the start. `str` gives it as indented text."""

    labels: list[str] = field(default_factory=list)
    arrows: list[list[Arrow]] = field(default_factory=list)  # from each box
    chosen: set[int] = field(default_factory=set)

    def _add(self, label: str, parent: int | None = None, by: str = "") -> int:
        if len(self.labels) == _MOST_BOXES:
            raise setting_error(f"over {_MOST_BOXES:,} boxes: ask for less depth or width")
        self.labels.append(label)
        self.arrows.append([])
        if parent is not None:
            self.arrows[parent].append(Arrow(by, len(self.labels) - 1, True))
        return len(self.labels) - 1

    def __str__(self) -> str:
        lines, waiting = [], [(Arrow("", 0, True), 0)]
        while waiting:
            (by, box, is_first), level = waiting.pop()
            label = self.labels[box] if is_first else f"go to {self.labels[box]}"
            mark = " (chosen)" if box in self.chosen else ""
            lines.append("  " * level + (f"{by} -> " if by else "") + label + mark)
            waiting += [(arrow, level + 1) for arrow in reversed(self.arrows[box]) if is_first]
        return "\n".join(lines)

    def save(self, path: str | os.PathLike[str]) -> None:
        """As text, for Graphviz, or as a picture, by the ending of the name."""
        check_suffix(path := user_path(path), SUFFIXES)
        if (suffix := path.suffix.lower()) in PICTURES:
            save_picture(path, self.labels, self.arrows, self.chosen)
        else:
            write_text(path, (self._dot() if suffix == ".dot" else str(self)) + "\n")

    def _dot(self) -> str:
        def quoted(text: str) -> str:
            return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'

        lines = ["digraph {", "  rankdir=LR; node [shape=box];"]
        for box, (label, arrows) in enumerate(zip(self.labels, self.arrows, strict=True)):
            lines.append(f"  {box} [label={quoted(label)}{', style=bold' * (box in self.chosen)}];")
            lines += [f"  {box} -> {one.box} [label={quoted(one.label)}];" for one in arrows]
        return "\n".join([*lines, "}"])


def search_tree(planner: Planner, decision: Decision, depth: int = 2, width: int = 4) -> Outline:
    """Of the decision just made: `depth` actions deep, and the `width` most tried at each fork."""
    if not isinstance(planner, TreeSearch):
        raise InputError(ErrorCode.INCOMPATIBLE_SOLVER, f"{planner.name} grows no search tree")
    (tree, root), outline = planner.last_tree(), Outline()
    start = outline._add(
        f"belief: value {decision.value:.4g}, {decision.simulations:,} simulations"
    )
    waiting = deque([(root, start, "", depth)])
    while waiting:
        node, parent, seen, left = waiting.popleft()
        edges = [edge for edge in tree.edges_of(node) if tree.edge_visits[edge]]
        taken = [edge for edge in edges if node == root and tree.holds(edge, decision.actions)]
        edges.sort(key=lambda edge: (edge not in taken, -tree.edge_visits[edge]))
        if node != root:
            parent = outline._add(f"{tree.node_visits[node]:,} visits", parent, seen)
        for edge in edges[:width]:
            rows, value = tree.actions_of(edge), tree.edge_value[edge]
            value = f"value {value:.4g}" if planner.values_are_returns else f"regret {-value:.4g}"
            steps = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
            name = planner.model.actions.describe(rows[0]) + steps
            box = outline._add(f"{name}: {value}, {tree.edge_visits[edge]:,} visits", parent)
            outline.chosen |= {box} if edge in taken else set()
            children = [one for one in tree.children_of(edge) if tree.node_visits[one] and left > 1]
            children.sort(key=lambda child: -tree.node_visits[child])
            for child in children[:width]:
                numbers = tree.observations_of(edge, child)[-1].tolist()
                waiting.append((child, box, _seen(numbers), left - 1))
        if len(edges) > width:
            outline._add(f"{len(edges) - width:,} other actions", parent)
    return outline


def _seen(numbers: list[float]) -> str:
    shown = [f"{number:.3g}" for number in numbers[:_NUMBERS_SHOWN]]
    return "sees " + " ".join(shown) + " ..." * (len(numbers) > _NUMBERS_SHOWN)


def policy_graph(policy: Policy, depth: int = 8, width: int = 4) -> Outline:
    """Its first `depth` actions, and `width` observations of each. Nodes keep their numbers."""
    outline = Outline()
    if not policy.actions:
        outline._add("no action")
        return outline

    def label(node: int) -> str:
        return f"[{node}] {policy.action_names[policy.actions[node]]}"

    boxes, waiting = {0: outline._add(label(0))}, deque([(0, depth)])
    while waiting:
        node, left = waiting.popleft()
        successors = sorted(policy.successors[node].items())
        for index, (seen, child) in enumerate(successors):
            if index == width or (left == 1 and child not in boxes):
                outline._add(f"{len(successors) - index:,} more", boxes[node])
                break
            if child in boxes:
                outline.arrows[boxes[node]].append(Arrow(f"sees {seen}", boxes[child], False))
            else:
                boxes[child] = outline._add(label(child), boxes[node], f"sees {seen}")
                waiting.append((child, left - 1))
    return outline
