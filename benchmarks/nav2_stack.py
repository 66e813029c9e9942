"""The files and the command that start Nav2, or the planner in its place, for one trip."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import yaml
from ament_index_python.packages import get_package_share_directory
from own_jackal import ACCELERATION, JACKAL
from own_places import mask_of
from PIL import Image

HORIZON = 56 * 0.05  # s, of MPPI as it is shipped
FILTER_INFO = (
    "/costmap_filter_info"  # a costmap would look for a relative name in its own namespace
)
KEEP_OUT = {"plugin": "nav2_costmap_2d::KeepoutFilter", "filter_info_topic": FILTER_INFO}


@dataclass(frozen=True)
class Tuning:
    """What was tried for Nav2. All else is as it ships, or follows from the robot."""

    inflation: float = 0.7  # m
    scaling: float = 3.0  # of the cost's decay
    cost_weight: float = 3.81
    align_weight: float = 14.0  # of keeping to the path
    turn_deviation: float = 0.4  # rad/s
    monitors: bool = True  # whether the collision monitor slows it
    alpha: float = 0.2  # AMCL's odometry noise
    pit_inflation: float = 1.5  # m
    pit_scaling: float = 2.0


def write_map(grid, path):
    greys = np.select([grid.cells == 0, grid.cells > 0], [254, 0], 205).astype(np.uint8)
    Image.fromarray(greys[::-1]).save(path.with_suffix(".pgm"))
    keys = {"image": f"{path.stem}.pgm", "resolution": grid.resolution, "origin": list(grid.origin)}
    path.write_text(
        yaml.safe_dump(keys | {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196})
    )
    return path


def write_mask(place, path):
    """Nav2's rule keeps only the base's middle out, so its user draws a pit larger."""
    pad = np.array([-1, -1, 1, 1]) * JACKAL["footprint"][2]
    return write_map(mask_of(replace(place, pits=[np.add(pit, pad) for pit in place.pits])), path)


def shipped():
    folder = Path(get_package_share_directory("nav2_bringup"))
    text = (folder / "params" / "nav2_params.yaml").read_text()
    return yaml.safe_load(text.replace("base_footprint", "base_link"))


def parameters(place, tuning):
    """One file serves both. Only Nav2 reads most of it, and only the planner its own section."""
    file, top = shipped(), (JACKAL | place.settings)["max_speed"]
    turn_rate, (ahead, turning) = JACKAL["max_turn_rate"], ACCELERATION.tolist()

    def of(*names):
        section = file
        for name in names:
            section = section[name]
        return section["ros__parameters"]

    x, y, yaw = map(float, place.start)
    of("amcl").update({f"alpha{number}": tuning.alpha for number in range(1, 6)})
    of("amcl").update(set_initial_pose=True, initial_pose={"x": x, "y": y, "z": 0.0, "yaw": yaw})
    of("amcl").update(max_beams=120, update_min_d=0.1, update_min_a=0.1)
    of("bt_navigator").update(default_server_timeout=500)
    of("controller_server")["general_goal_checker"].update(yaw_goal_tolerance=math.tau)
    mppi, reach = of("controller_server")["FollowPath"], HORIZON * top
    mppi.update(vx_max=top, vx_std=0.4 * top, wz_max=turn_rate, wz_std=tuning.turn_deviation)
    mppi.update(ax_max=ahead, ax_min=-ahead, az_max=turning, prune_distance=1.2 * reach)
    mppi.update(visualize=False)
    mppi["critics"].remove("GoalAngleCritic")
    mppi["CostCritic"].update(consider_footprint=True, cost_weight=tuning.cost_weight)
    mppi["PathAlignCritic"].update(cost_weight=tuning.align_weight)
    for critic in ("GoalCritic", "PathFollowCritic"):
        mppi[critic].update(threshold_to_consider=reach)
    limits = [top, 0.0, turn_rate]
    of("velocity_smoother").update(max_velocity=limits, min_velocity=[-one for one in limits])
    of("collision_monitor")["FootprintApproach"].update(enabled=tuning.monitors)
    local, whole = (of(name, name) for name in ("local_costmap", "global_costmap"))
    side = math.ceil(2 * reach + 1) + 4 * bool(place.pits)  # MPPI gives up if AMCL jumps out of it
    local.update(width=side, height=side)
    local.update(plugins=["obstacle_layer", "inflation_layer"], update_frequency=10.0)
    local["obstacle_layer"] = layer = whole["obstacle_layer"]
    del local["voxel_layer"]
    sight = min(place.flaws.reach, 6.0)
    layer["scan"].update(
        inf_is_valid=True, obstacle_max_range=sight - 0.5, raytrace_max_range=sight
    )
    whole.update(update_frequency=2.0)
    for costmap in (local, whole):
        del costmap["robot_radius"]
        costmap.update(footprint=str([list(corner) for corner in place.outline]))
        inflation = costmap["inflation_layer"]
        inflation.update(inflation_radius=tuning.inflation, cost_scaling_factor=tuning.scaling)
        if place.pits:  # inflated in their turn, so that it keeps well away from them
            costmap.update(filters=["keepout_filter", "pit_inflation"], keepout_filter=KEEP_OUT)
            wide = {
                "inflation_radius": tuning.pit_inflation,
                "cost_scaling_factor": tuning.pit_scaling,
            }
            costmap["pit_inflation"] = inflation | wide
    if place.grid is None:
        of("amcl").update(set_initial_pose=False)
        whole.update(rolling_window=True, width=30, height=30, plugins=local["plugins"])
        for section in (whole, of("bt_navigator"), of("behavior_server")):
            section.update(global_frame="odom")
    own = {key: place.settings[key] for key in {"odometry_noise"} & set(place.settings)}
    if own:
        file["planner_node"] = {"ros__parameters": {"problem": own}}
    return file


class _Plain(yaml.SafeDumper):
    def ignore_aliases(self, data):
        return True


def launch_command(planner, place, tuning, folder):
    params = folder / "params.yaml"
    params.write_text(yaml.dump(parameters(place, tuning), Dumper=_Plain))
    words = [f"params_file:={params}"]
    if place.grid is not None:
        words.append(f"map:={write_map(place.grid, folder / 'map.yaml')}")
    mask = place.pits and write_mask(place, folder / "mask.yaml")
    if planner == "Ours":
        words += [f"keepout_mask:={mask}"] * bool(mask)
        return ["ros2", "launch", "pomdp_planner_ros", "bringup.launch.py", *words]
    words += ["use_localization:=False"] * (place.grid is None)
    return ["ros2", "launch", "nav2_bringup", "bringup_launch.py", *words]
