"""What `inspect` says of a robot's description."""

import contextlib
import io
import math
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..evaluation.arm_picture import save_arm_picture
from ..evaluation.figures import check_suffix
from ..evaluation.sphere_excess import excess_of
from ..formats.arm_files import load_arm
from ..formats.urdf import Urdf
from ..geometry.arm.spheres import Arm, Pair
from .report import Report, aligned

_MOST_BLOCKING = 5  # pairs in the text


def describe_arm(options: Namespace) -> Report:
    check_suffix(picture := options.out or Path("fit.png"))
    arguments = dict(options.xacro_arg)
    arm = load_arm(options.file, options.srdf, options.tip_link, xacro_arguments=arguments)
    with contextlib.redirect_stderr(io.StringIO()):  # its warnings have just been given
        robot = Urdf(options.file, options.tip_link, arguments)
    data = _chain_of(robot) | _fit_of(arm) | {"picture": str(picture)}
    save_arm_picture(arm, f"{data['robot']}: {data['spheres']} spheres", picture)
    return Report(data, _text_of(data))


def _chain_of(robot: Urdf) -> dict[str, Any]:
    chain, kinds = (
        robot.chain,
        {one.get("name"): one.get("type") for one in robot.robot.findall("joint")},
    )

    def finite(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

    return {
        "robot": robot.robot.get("name") or Path(robot.name).name,
        "base_link": next(iter(robot.mounts)),
        "tip_link": robot.tip_link,
        "joints": [
            {"name": name, "type": kinds[name], "lower": finite(low), "upper": finite(high)}
            | {"speed": finite(speed)}
            for name, (low, high), speed in zip(
                chain.names, chain.limits, chain.speeds, strict=True
            )
        ],
        "mimics": [
            {"name": name, "follows": leader, "multiplier": gain, "offset": shift}
            for name, leader, gain, shift in robot.mimics()
        ],
    }


def _fit_of(arm: Arm) -> dict[str, Any]:
    def names(pair: Pair) -> list[str]:
        return [arm.links[link].name for link in pair]

    assert arm.survey is not None  # load_arm makes one
    blocking = sorted(arm.survey.touching.items(), key=lambda item: -item[1])
    return {
        "spheres": sum(len(link.spheres) for link in arm.links),
        "links": [
            {"name": link.name, "spheres": len(link.spheres), "excess": round(excess_of(link), 4)}
            for link in arm.links
        ],
        "checked_pairs": len(arm.pairs),
        "exempt_pairs": [{"links": names(two), "reason": why} for two, why in arm.exempt.items()],
        "free_share": round(arm.survey.free, 4),
        "blocking_pairs": [{"links": names(two), "share": share} for two, share in blocking],
    }


def _text_of(data: dict[str, Any]) -> str:
    def number(value: float | None) -> str:
        return "none" if value is None else f"{value:.4g}"

    summary = [
        ("robot", data["robot"]),
        ("chain", f"from {data['base_link']} to {data['tip_link']}"),
        ("spheres", data["spheres"]),
        ("pairs of links", f"{data['checked_pairs']} checked, {len(data['exempt_pairs'])} exempt"),
        ("free", f"{data['free_share']:.0%} of drawn poses, in an empty room"),
        ("picture", data["picture"]),
    ]
    tables: dict[tuple[str, ...], list[tuple[object, ...]]] = {
        ("joint", "type", "lower", "upper", "speed"): [
            (one["name"], one["type"], *(number(one[key]) for key in ("lower", "upper", "speed")))
            for one in data["joints"]
        ],
        ("mimic joint", "follows", "multiplier", "offset"): [
            (one["name"], one["follows"], number(one["multiplier"]), number(one["offset"]))
            for one in data["mimics"]
        ],
        ("link", "spheres", "they stand out by"): [
            (one["name"], one["spheres"], f"{1000 * one['excess']:.0f} mm") for one in data["links"]
        ],
        ("exempt pair", "", "reason"): [
            (*one["links"], one["reason"]) for one in data["exempt_pairs"]
        ],
        ("pair that blocks most", "", "touches in"): [
            (*one["links"], f"{one['share']:.1%}")
            for one in data["blocking_pairs"][:_MOST_BLOCKING]
        ],
    }
    filled = [[titles, *rows] for titles, rows in tables.items() if rows]
    return "\n\n".join([aligned(summary), *map(aligned, filled)])
