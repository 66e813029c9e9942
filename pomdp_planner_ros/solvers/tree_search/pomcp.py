"""POMCP (Silver and Veness, 2010): UCB over listed actions, and a branch for each observation."""

from types import MappingProxyType

from .ucb_search import UcbSearch, UcbSettings


class Pomcp(UcbSearch[UcbSettings]):
    name = "pomcp"
    settings_type = UcbSettings
    needs = ("discrete actions",)
    _paper_settings = MappingProxyType(
        {"leaf_values": False, "backup": "monte-carlo", "reuse": True}
    )
