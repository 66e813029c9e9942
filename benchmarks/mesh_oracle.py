"""Which links of a robot touch, by yourdfpy's kinematics and FCL's checks of its triangles.

Of the package it uses only the expansion of xacro and the search for a mesh's file.
"""

import io
import itertools
from xml.etree.ElementTree import tostring

import fcl
import numpy as np
import trimesh
import yourdfpy
from scipy.sparse.csgraph import connected_components
from scipy.spatial.transform import Rotation

from pomdp_planner_ros.formats.meshes import find_mesh
from pomdp_planner_ros.formats.robot_descriptions import read_description

ALWAYS = 0.95  # the setup assistant's default share


class MeshOracle:
    """A pose maps joints' names to values. Those that it leaves out are at 0, or nearest to it."""

    def __init__(self, urdf, xacro_arguments):
        root, _, folder = read_description(urdf, "a URDF", xacro_arguments)
        root[:] = [element for element in root if element.tag in ("link", "joint")]
        self._model = yourdfpy.URDF.load(io.BytesIO(tostring(root)), load_meshes=False)
        self._rest = {
            joint.name: float(np.clip(0, *self.limits(joint.name)))
            for joint in self._model.actuated_joints
        }
        self._parts = {
            link.name: [_Part(collision, folder) for collision in link.collisions]
            for link in self._model.robot.links
            if link.collisions
        }

    def limits(self, name):
        joint = self._model.joint_map[name]
        if joint.type == "continuous":
            return -np.pi, np.pi
        return joint.limit.lower or 0.0, joint.limit.upper or 0.0

    def place(self, pose):
        """Returns where the links' origins are."""
        self._model.update_cfg(self._rest | pose)
        frames = {name: self._model.get_transform(name) for name in self._parts}
        for name, parts in self._parts.items():
            for part in parts:
                part.move(frames[name])
        return np.array([frame[:3, 3] for frame in frames.values()])

    def touches(self, first, second):
        pairs = itertools.product(self._parts[first], self._parts[second])
        return any(
            fcl.collide(one.body, other.body) or one.holds(other.point) or other.holds(one.point)
            for one, other in pairs
        )

    def hits(self, obstacle):
        if obstacle.type == "box":
            shape = fcl.Box(*obstacle.size)
        elif obstacle.type == "cylinder":
            shape = fcl.Cylinder(obstacle.radius, obstacle.height)
        else:
            shape = fcl.Sphere(obstacle.radius)
        turn = Rotation.from_quat(obstacle.quaternion_xyzw).as_matrix()
        body = fcl.CollisionObject(shape, fcl.Transform(turn, np.array(obstacle.position)))
        parts = itertools.chain(*self._parts.values())
        return any(fcl.collide(one.body, body) or one.holds(obstacle.position) for one in parts)

    def assistants_exemptions(self, pairs, poses):
        """Those of `pairs` that the rules of MoveIt's setup assistant find are made to touch."""
        limits = {name: self.limits(name) for name in poses[0]}
        default = {name: 0.0 if a <= 0 <= b else (a + b) / 2 for name, (a, b) in limits.items()}
        exempt = pairs & self._adjacent()
        self.place(default)
        exempt |= {pair for pair in pairs - exempt if self.touches(*pair)}
        counts = dict.fromkeys(pairs - exempt, 0)
        for pose in poses:
            self.place(pose)
            for pair in counts:
                counts[pair] += self.touches(*pair)
        return exempt | {pair for pair, count in counts.items() if count >= ALWAYS * len(poses)}

    def _adjacent(self):
        """Joints that meet at a link with no shape count as one."""
        ends = [{joint.parent, joint.child} for joint in self._model.robot.joints]
        meet = [[bool((one & other) - self._parts.keys()) for other in ends] for one in ends]
        groups = connected_components(np.array(meet), directed=False)[1]
        joined = [set().union(*itertools.compress(ends, groups == group)) for group in set(groups)]
        return {frozenset(two) for links in joined for two in itertools.combinations(links, 2)}


class _Part:
    """One <collision>. `point` is a point of it, where it now is."""

    def __init__(self, collision, folder):
        geometry, self._mesh = collision.geometry, None
        if geometry.box is not None:
            shape = fcl.Box(*geometry.box.size)
        elif geometry.cylinder is not None:
            shape = fcl.Cylinder(geometry.cylinder.radius, geometry.cylinder.length)
        elif geometry.sphere is not None:
            shape = fcl.Sphere(geometry.sphere.radius)
        else:
            scene = trimesh.load_scene(find_mesh(geometry.mesh.filename, folder))
            mesh = (scene.convert_units("meters") if scene.units else scene).to_mesh()
            mesh.apply_scale(1 if geometry.mesh.scale is None else geometry.mesh.scale)
            shape = trimesh.collision.mesh_to_BVH(mesh)
            self._mesh, self._bounds = np.array(mesh.triangles), np.array(mesh.bounds)
        self._origin = np.eye(4) if collision.origin is None else collision.origin
        self.body = fcl.CollisionObject(shape)

    def move(self, link_pose):
        pose = link_pose @ self._origin
        self._turn, self._place = pose[:3, :3], pose[:3, 3]
        self.body.setTransform(fcl.Transform(self._turn, self._place))
        own = np.zeros(3) if self._mesh is None else self._mesh[0, 0]
        self.point = self._turn @ own + self._place

    def holds(self, point):
        """By the winding number. FCL takes a mesh for a shell, and its other shapes for solids."""
        if self._mesh is None:
            return False
        point = (point - self._place) @ self._turn
        if (point < self._bounds[0]).any() or (point > self._bounds[1]).any():
            return False
        rays = self._mesh - point
        rays /= np.linalg.norm(rays, axis=2, keepdims=True)
        cosines = (rays * np.roll(rays, 1, axis=1)).sum(axis=(1, 2))
        return abs(np.arctan2(np.linalg.det(rays), 1 + cosines).sum()) > np.pi
