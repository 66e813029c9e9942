"""Settings of the lattice problems."""

from dataclasses import dataclass

from ...core.settings import Settings, setting


@dataclass(frozen=True)
class TripSettings(Settings):
    start: tuple[float, ...] | None = setting(
        None,
        "x, y, yaw of the start, or of the hypotheses' middle; unset, drawn",
        "m, rad",
        length=3,
    )
    goal: tuple[float, ...] | None = setting(None, "x, y; unset, drawn", "m", length=2)
    goal_radius: float = setting(0.5, "Of the goal region", "m", at_least=0)


@dataclass(frozen=True)
class HypothesisSettings(TripSettings):
    objective: str = setting("goal", "What ends the run", choices=("goal", "localize"))
    hypotheses: int | None = setting(
        None, "Possible starts; unset, drawn from the paper's range", at_least=1, at_most=10**6
    )
    spread: float | None = setting(
        None, "Radius within which they lie; unset, the whole map", "m", above=0
    )
    hypothesis_cost: float = setting(
        0.05, "To localize: the heuristic's cost of each rival pose", "m", at_least=0
    )


@dataclass(frozen=True)
class IndoorSettings(TripSettings):
    map: str | None = setting(None, "A Nav2 map's YAML file; unset, the demo map")
    cell: float = setting(0.25, "Of the lattice", "m", at_least=0.1, at_most=2)
    radius: float = setting(0.2, "Of the robot", "m", above=0)
    lidar_range: float = setting(4.0, "Of the one beam, which points ahead", "m", above=0)
    lidar_step: float = setting(0.25, "To which a range is rounded down", "m", at_least=0.001)


@dataclass(frozen=True)
class IndoorSlipSettings(IndoorSettings):
    slippery: float = setting(0.3, "Share of the floor, in drawn patches", at_least=0, at_most=0.9)


@dataclass(frozen=True)
class IndoorStartSettings(HypothesisSettings, IndoorSettings):
    pass


@dataclass(frozen=True)
class TerrainSettings(HypothesisSettings):
    spread: float | None = setting(1.5, "Radius within which they lie", "m", above=0)
    hazards: int = setting(14, "Pits and mounds", at_least=0, at_most=200)
    landmarks: int = setting(
        5, "Along each side: one is in each square of a grid", at_least=1, at_most=30
    )
    landmark_range: float = setting(1.5, "Within which the nearest is seen", "m", above=0)
