"""The obstacles and the light of Sphere-Search in pybullet, and a target that only it knows."""

from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.settings import rows_of
from ....geometry.bullet import Bullet
from ....tasks.mission import MissionResult
from ....tasks.records import Reading, Sighting
from ..planning.sphere_search import SphereScene


class Room:
    def __init__(self, bullet: Bullet, scene: SphereScene, rng: np.random.Generator) -> None:
        self._bullet, self._scene = bullet, scene
        self.target = rng.choice(rows_of(scene.targets, 3, "targets"))
        self._obstacles = [
            bullet.createMultiBody(
                0, self._shape(one.half_sizes(), one.type), basePosition=one.position
            )
            for one in scene.fixtures()
        ]

    def _shape(self, halves: Floats, kind: str) -> int:
        if kind == "box":
            return self._bullet.createCollisionShape(self._bullet.GEOM_BOX, halfExtents=halves)
        return self._bullet.createCollisionShape(self._bullet.GEOM_SPHERE, radius=halves[0])

    def touches(self, body: int) -> bool:
        """By its meshes, not by the planner's spheres."""
        return any(self._bullet.getClosestPoints(body, one, 0.0) for one in self._obstacles)

    def sightings(self, tip: Floats) -> list[Reading]:
        is_lit = np.linalg.norm(tip - self._scene.light) <= self._scene.light_radius
        return [Sighting(self.target)] if is_lit or self._is_reached(tip) else []

    def score(self, result: MissionResult, tip: Floats, collisions: int) -> dict[str, Any]:
        success = result.succeeded and self._is_reached(tip) and not collisions
        return {"success": success, "collisions": collisions}

    def _is_reached(self, tip: Floats) -> bool:
        return bool(np.linalg.norm(tip - self.target) <= self._scene.target_radius)
