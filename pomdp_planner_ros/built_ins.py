"""All that is built in, by name. Each loads on first use, just as a user's `module:name` does."""


def _within(prefix: str, names: dict[str, str]) -> dict[str, str]:
    return {name: f"{__package__}.{prefix}{where}" for name, where in names.items()}


PROBLEMS = _within(
    "",
    {
        "navigation": "robots.mobile_base.task:NavigationTask",
        "stairwell": "robots.mobile_base.stairwell:StairwellTask",
        "docking": "robots.mobile_base.docking.task:DockingTask",
        "tiger": "problems.tiger:Tiger",
        "rocksample": "problems.rocksample:RockSample",
        "constrained-rocksample": "problems.constrained_rocksample:ConstrainedRockSample",
        "light-dark": "problems.light_dark:LightDark",
        "maze-2d": "tasks.scenes:MazeTask",
        "random-3d": "tasks.scenes:RandomTask",
        "multi-drone": "tasks.scenes:DroneTask",
        "sphere-search": "robots.panda.benchmarks:SphereTask",
        "sphere-search-robot": "robots.panda.task:SphereRobotTask",
        "ray-detect": "robots.panda.benchmarks:RayTask",
        "shelf-move": "robots.panda.benchmarks:ShelfTask",
        "pedestrian": "robots.pedestrian.task:PedestrianTask",
        "pedestrian-robot": "robots.pedestrian.task:PedestrianRobotTask",
        "pushbox-2d": "problems.pushbox:Pushbox2d",
        "pushbox-3d": "problems.pushbox:Pushbox3d",
        "parking-2d": "problems.parking:Parking2d",
        "parking-3d": "problems.parking:Parking3d",
        "vdp-tag": "problems.vdp_tag:VdpTag",
        "sensor-placement": "problems.sensor_placement:SensorPlacement",
        "auv": "robots.auv.task:AuvTask",
        "auv-training": "robots.auv.grid:TrainingAuv",
        "auv-tunnel": "robots.auv.grid:TunnelAuv",
        "auv-coast": "robots.auv.grid:CoastAuv",
        "contact-localization": "robots.insertion.planning.model:ContactLocalization",
        "insertion": "robots.insertion.task:InsertionTask",
        "indoor-slip": "tasks.lattice:IndoorSlip",
        "indoor-start": "tasks.lattice:IndoorStart",
        "rough-terrain": "tasks.lattice:RoughTerrain",
        "truck-toy": "robots.truck.planning.toy:TruckToy",
        "truck-unloading": "robots.truck.task:UnloadTask",
    },
)
# Raise a problem's revision when its episodes change, so that no results file mixes old with new.
REVISIONS = {  # any other is at 1
    **dict.fromkeys(("navigation", "stairwell"), 5),
    "auv": 3,
    **dict.fromkeys(("pushbox-2d", "pushbox-3d", "parking-2d", "parking-3d"), 2),
    **dict.fromkeys(("sensor-placement", "vdp-tag"), 2),
    **dict.fromkeys(("insertion", "truck-unloading", "constrained-rocksample"), 2),
    **dict.fromkeys(("auv-training", "auv-tunnel", "auv-coast"), 2),
    **dict.fromkeys(("maze-2d", "random-3d", "multi-drone", "pedestrian", "pedestrian-robot"), 2),
    **dict.fromkeys(("sphere-search", "sphere-search-robot", "ray-detect", "shelf-move"), 3),
}
DEMOS = _within(
    "robots.",
    {
        "navigate": "mobile_base.simulation.demo:NavigateDemo",
        "clutter": "mobile_base.simulation.demo:ClutterDemo",
        "crowd": "mobile_base.simulation.demo:CrowdDemo",
        "stairwell": "mobile_base.simulation.demo:StairwellDemo",
        "docking": "mobile_base.simulation.demo:DockingDemo",
        "auv": "auv.simulation.demo:AuvDemo",
        "pedestrian": "pedestrian.simulation.demo:PedestrianDemo",
        "arm": "panda.simulation.demo:ArmDemo",
        "insertion": "insertion.simulation.demo:InsertionDemo",
        "unload": "truck.simulation.demo:UnloadDemo",
    },
)
SIMULATOR_NODES = _within(
    "robots.",
    {
        "simulator_node": "mobile_base.simulation.node",
        "auv_simulator_node": "auv.simulation.node",
        "auv_autopilot_node": "auv.gazebo.node",
        "room_simulator_node": "pedestrian.simulation.node",
        "panda_simulator_node": "panda.simulation.node",
        "arm_simulator_node": "insertion.simulation.node",
        "truck_simulator_node": "truck.simulation.node",
    },
)
COMMANDS = _within(
    "robots.",
    {
        "localize": "mobile_base.localisation.replay:localise_log",
        "route": "auv.briefing:Briefing",
        "doctor": "mobile_base.localisation.scan_check:judge_scan",
    },
)
