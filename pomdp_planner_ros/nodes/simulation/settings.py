"""Settings that all simulators have."""

from dataclasses import dataclass

from ...core.settings import Settings, setting


@dataclass(frozen=True)
class PacedSettings(Settings):
    speed: float = setting(1.0, "Simulated seconds for a real one, at most", above=0, at_most=100)
    seed: int = setting(0, "Seed of the noise, and of what is drawn", at_least=0)
