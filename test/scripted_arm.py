"""A user's arm task that makes the moves which a file lists, and checks none of them."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pomdp_planner_ros import JointMove, Joints, Settings, Task, Wait, make_task, setting


@dataclass(frozen=True)
class ScriptSettings(Settings):
    folder: str = setting("", "Holds moves.json, and gets what the task has been given")
    urdf: str | None = setting(None, "Is only written down")


class ScriptedArm(Task):
    settings_type = ScriptSettings
    readings = streams = (Joints,)

    def __init__(self, settings, rng):
        super().__init__(settings, rng)
        self._tiger, self._folder = make_task("tiger"), Path(settings.folder)
        self.model, self._names, self._seen = self._tiger.model, (), None
        (self._folder / "given.urdf").write_text(settings.urdf or "")

    def sense(self, reading):
        if self._names and (positions := reading.of(self._names)) is not None:
            self._seen = positions.tolist()

    def belief(self):
        return self._tiger.belief()

    def rest(self):
        for joints, seconds in json.loads((self._folder / "moves.json").read_text()):
            self._names = tuple(joints)
            yield JointMove(self._names, np.array(list(joints.values()), float), seconds)
        while self._names and self._seen is None:
            yield Wait(0.02)
        (self._folder / "seen.json").write_text(json.dumps(self._seen))

    def command(self, action):
        raise AssertionError("all is done before the first decision")

    def is_done(self):
        return True


def parameters(folder):
    own = {"task": f"{__file__}:ScriptedArm", "problem.folder": str(folder), "solver": "pomcp"}
    return own | {"use_sim_time": False, "problem.start": None, "sensor_timeout": 5.0}


def write_moves(folder, *moves):
    (folder / "moves.json").write_text(json.dumps(moves))
