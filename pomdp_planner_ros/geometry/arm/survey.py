"""Which of an arm's links touch in drawn poses, and so which pairs need no check."""

import dataclasses
import logging
from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats, Mask
from .scene import Scene
from .space import ArmSpace
from .spheres import Arm, Pair, Survey

_POSES = 200
_ALWAYS = 0.95  # links that touch in this share of the poses are made to
_NEXT_TO_NOTHING = 0.05


def surveyed(arm: Arm, exempt: Mapping[Pair, str], infers_more: bool) -> Arm:
    """With `infers_more`, it also exempts pairs as MoveIt's setup assistant does.

    That drops the pairs that never touched too. Here they stay, since a rarer pose may join them.
    """
    exempt, pairs = dict(exempt), tuple(pair for pair in arm.pairs if pair not in exempt)
    low, high = arm.chain.box().T
    default = np.where((low <= 0) & (high >= 0), 0.0, (low + high) / 2)
    drawn = np.random.default_rng(0).uniform(low, high, (_POSES, len(low)))
    touches = _touches(dataclasses.replace(arm, pairs=pairs), np.vstack([default, drawn]))
    shares = dict(zip(pairs, touches[1:].mean(axis=0).tolist(), strict=True))
    for pair, by_default in zip(pairs, touches[0], strict=True):
        if infers_more and shares[pair] >= _ALWAYS:
            exempt[pair] = "always touching"
        elif infers_more and by_default:
            exempt[pair] = "touching in the default pose"
    is_checked = np.array([pair not in exempt for pair in pairs], bool)
    pairs = tuple(pair for pair in pairs if pair not in exempt)
    free = 1 - touches[1:, is_checked].any(axis=1).mean()
    survey = Survey(float(free), {pair: shares[pair] for pair in pairs if shares[pair]})
    return dataclasses.replace(arm, pairs=pairs, exempt=exempt, survey=survey)


def _touches(arm: Arm, poses: Floats) -> Mask:
    space, touches = ArmSpace(arm, Scene([])), np.zeros((len(poses), len(arm.pairs)), bool)
    for angles, row in zip(poses, touches, strict=True):
        space.mark_touching(angles, row)
    return touches


def warn_if_cramped(arm: Arm, name: str) -> None:
    if arm.survey is not None and arm.survey.free < _NEXT_TO_NOTHING:
        worst = sorted(arm.survey.touching.items(), key=lambda item: -item[1])[:3]
        causes = ", ".join(
            f"link '{arm.links[a].name}' touches link '{arm.links[b].name}' in {share:.0%}"
            for (a, b), share in worst
        )
        logging.getLogger(__name__).warning(
            "%s: only %.0f%% of drawn poses are free in an empty room: %s. Check those links'"
            " sizes, or exempt the pairs that may touch with <disable_collisions> in an SRDF",
            name,
            100 * arm.survey.free,
            causes,
        )
