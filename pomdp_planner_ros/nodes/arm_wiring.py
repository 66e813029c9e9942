"""From the names of an arm's controller and force sensor to the planner's parameters and remaps."""

from collections.abc import Mapping


def arm_wiring(given: Mapping[str, str]) -> tuple[dict[str, str], list[tuple[str, str]]]:
    """`given` holds the launch arguments. A bad one raises ValueError."""
    task, interface = given["task"], given["interface"]
    controller, sensor = given["controller"].rstrip("/"), given["force_sensor"].rstrip("/")
    is_stretch = given["profile"] == "stretch"
    if not task:
        raise ValueError("task:= is needed: insertion, sphere-search-robot, or one of your own")
    if interface not in ("action", "topic"):
        raise ValueError(f"interface:= must be action or topic, not '{interface}'")
    if is_stretch and interface == "topic":
        raise ValueError("the Stretch's driver has no trajectory topic: leave out interface:=")
    if is_stretch and controller and controller.rpartition("/")[2] != "stretch_controller":
        raise ValueError(f"the Stretch's controller is stretch_controller, not '{controller}'")
    if not controller and not is_stretch:
        raise ValueError("controller:= is needed: `ros2 control list_controllers` shows its name")
    parameters, remaps = {"task": task}, [("wrench", f"{sensor}/wrench")] if sensor else []
    if interface == "topic":
        remaps.append(("joint_trajectory", f"{controller}/joint_trajectory"))
    elif controller:
        parameters["trajectory_action"] = f"{controller}/follow_joint_trajectory"
    return parameters, remaps
