"""The route that a list of MAVLink mission items would be flown along."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ....core.settings import finite_number
from .positions import MissionError, Position, Waypoints, geo_position, geo_waypoints

_RETURN, _SET_HOME = 20, 179
_GLOBAL_FRAMES = {0, 3, 5, 6, 10, 11}  # they differ only in what altitude is measured from
_NO_FRAME = 2
_ENDINGS = {
    17: "NAV_LOITER_UNLIM",
    _RETURN: "NAV_RETURN_TO_LAUNCH",
    21: "NAV_LAND",
    85: "NAV_VTOL_LAND",
}
# A waypoint, a timed loiter, a loiter to an altitude, a spline's waypoint, and takeoffs.
_MOVES = {16, 19, 31, 82, 22, 84, *_ENDINGS}
# Commands are listed as harmless, not as harmful, so that a new one is never dropped unseen.
_IN_PLACE = {
    "holds": {19, 93, 112, 114},
    "headings": {115},
    "speeds": {178},
    "payload commands": {
        *(181, 182, 183, 184, 187, 211, 216, 42600),  # relays, servos, gripper, sprayer, winch
        *(80, 195, 196, 197, 198, 201, 204, 205, 220, 1000, 1001),  # where a gimbal points
        *(200, 202, 203, 206, 214, 260, 530, 531, 532, 534, 2000, 2001, 2003, 2500, 2501),  # camera
    },
}
_MARKERS = {188, 189, 600}  # of a return path, a landing and a jump's target
_REFUSED = {
    18: "NAV_LOITER_TURNS",
    34: "DO_ORBIT",
    36: "NAV_ARC_WAYPOINT",
    92: "NAV_GUIDED_ENABLE",
    176: "DO_SET_MODE",
    177: "DO_JUMP",
    192: "DO_REPOSITION",
    601: "DO_JUMP_TAG",
    **dict.fromkeys(range(5000, 5005), "a fence"),
    5100: "NAV_RALLY_POINT",
}


@dataclass(frozen=True)
class Item:
    place: str  # in its file
    command: int
    frame: int
    params: Sequence[object]  # seven, ending in latitude, longitude and altitude

    def position(self) -> Position | None:
        """None for 0, 0 or no numbers, which stand for wherever the vehicle is."""
        pair = self.params[4:6]
        is_unset = all(
            str(one).lower() in ("none", "nan") or finite_number(one) == 0 for one in pair
        )
        if self.frame not in _GLOBAL_FRAMES and not (is_unset and self.frame == _NO_FRAME):
            cause = f"frame {self.frame} is not one of latitude and longitude"
            raise MissionError(f"{self.place}: {cause}: save the mission in a global frame")
        return None if is_unset else geo_position(self.place, *pair)


def follow(items: Iterable[Item], home: Item | None) -> Waypoints:
    positions: list[Position] = []
    unfollowed: list[str] = []
    ending: Item | None = None
    for item in items:
        kinds = [kind for kind, commands in _IN_PLACE.items() if item.command in commands]
        if item.command in _MOVES:
            if position := _home_for(item, home) if item.command == _RETURN else item.position():
                if ending:
                    name = _ENDINGS[ending.command]
                    cause = f"{name} must end the mission, but {item.place} moves on"
                    raise MissionError(f"{ending.place}: {cause}: remove it, or split the mission")
                positions.append(position)
            ending = item if item.command in _ENDINGS else ending
            kinds += ["depths"] * bool(finite_number(item.params[6]))
            kinds += ["holds"] * (item.command in (16, 82) and bool(finite_number(item.params[0])))
        elif item.command == _SET_HOME:
            home = None if finite_number(item.params[0]) else item  # 1 is wherever it then is
        elif not kinds and item.command not in _MARKERS:
            name = f" ({_REFUSED[item.command]})" if item.command in _REFUSED else ""
            cause = f"command {item.command}{name} may change the path, and cannot be followed"
            raise MissionError(f"{item.place}: {cause}: remove it, or put waypoints in its place")
        unfollowed += kinds
    return geo_waypoints(positions, unfollowed)


def _home_for(item: Item, home: Item | None) -> Position:
    if home and (position := home.position()):
        return position
    cause = f"{_ENDINGS[_RETURN]} needs a home position, and the file gives none"
    raise MissionError(f"{item.place}: {cause}: put a waypoint in its place")
