"""What a release offers to programs, as plain data. `record.py` saves it, and the tests compare."""

import argparse
import enum
import importlib
import inspect
import json
import re
from pathlib import Path

import pomdp_planner_ros
from pomdp_planner_ros.cli.arguments import make_parser

CHECKOUT = Path(pomdp_planner_ros.__file__).parents[1]
STORED = Path(__file__).with_name("stored")
SIMULATORS = [f"{kind}simulator_node" for kind in ("", "auv_", "arm_", "panda_", "room_", "truck_")]
# The modules that the docs, the examples and the launch files name.
MODULES = [
    "cli.main",
    "core.interrupts",
    "core.kernel_cache",
    "formats.nav2_map",
    "geometry.lanes",
    "problems.truck.unloading",
    "tasks.mission",
    "tasks.task",
]
ROS_MODULES = [f"nodes.{name}" for name in ("client", "planner_node", *SIMULATORS)]
_BRIEF = ("--episodes", 1, "--steps", 2, "--simulations", 20)
COMMANDS = {
    "evaluate": ("evaluate", "tiger", "--solver", "pomcp", *_BRIEF),
    "evaluate navigation": ("evaluate", "navigation", *_BRIEF),
    "evaluate auv": ("evaluate", "auv", "--solver", "cc-pomcp", *_BRIEF),
    "compare": ("evaluate", "tiger", "--solver", "pomcp,rop-ras3", *_BRIEF),
    "tune": ("tune", "tiger", "--solver", "pomcp", *_BRIEF, "--trials", 2),
    "solve": ("solve", "truck-toy"),
    "explain": ("explain", "tiger", "--solver", "pomcp", "--simulations", 20),
    "localize": ("localize", STORED / "run.clf", "--map", STORED / "room.yaml", "--start", 1, 1, 0),
    "inspect": ("inspect", STORED / "room.yaml"),
    "list": ("list",),
    "refusal": ("evaluate", "nothing"),
}
# Between them, these planners use every topic.
PLANNERS = {
    "navigation": {
        "problem.map_from_topic": True,
        "problem.keepout_from_topic": True,
        "publish_tf": False,
        "mode_topic": "mode",
    },
    "auv": {"solver": "cc-pomcp"},
    "insertion": {"solver": "lazy-lao-star"},
    "sphere-search-robot": {},
    "tiger": {"solver": "pomcp"},
}


def arguments_of(function):
    """As a signature is written, without types or the values of defaults: `a, b=, *, c=`."""
    signature = inspect.signature(function)
    bare = [
        one.replace(annotation=one.empty, default=one.empty if one.default is one.empty else "")
        for one in signature.parameters.values()
    ]
    return str(inspect.Signature(bare))[1:-1].replace("''", "")


def _is_ours(thing):
    return getattr(thing, "__module__", "").startswith("pomdp_planner_ros")


def _describe(name, thing):
    """Dotted names, each with its arguments if it takes any."""
    if isinstance(thing, enum.EnumMeta):
        return {f"{name}.{member.name}": member.value for member in thing}
    if not inspect.isclass(thing):
        function = inspect.unwrap(getattr(thing, "py_func", thing))
        return {name: arguments_of(function) if inspect.isfunction(function) else None}
    found = {name: None if issubclass(thing, Exception) else arguments_of(thing)}
    for owner in filter(_is_ours, thing.__mro__):
        for member in [*vars(owner), *vars(owner).get("__annotations__", ())]:
            if not member.startswith("_") and hasattr(thing, member):
                part = getattr(thing, member)
                is_method = inspect.isfunction(getattr(part, "py_func", part))
                own = f"{name}.{member}"
                found |= _describe(own, part) if is_method else {own: None}
    return found


def public_names():
    found = {}
    for name in pomdp_planner_ros.__all__:
        found |= _describe(name, getattr(pomdp_planner_ros, name))
    return found


def names_in(module):
    loaded, found = importlib.import_module(f"pomdp_planner_ros.{module}"), {}
    for name, thing in vars(loaded).items():
        is_own = getattr(thing, "__module__", None) == loaded.__name__ or name.isupper()
        is_defined = re.search(rf"^(\w+, |def |class )?{name}\b", inspect.getsource(loaded), re.M)
        if is_own and is_defined and not name.startswith("_"):
            found |= _describe(name, thing)
    return found


def flags():
    """Each command's flags, with the number of values that each takes."""
    actions = make_parser()._actions
    commands = next(one for one in actions if isinstance(one, argparse._SubParsersAction)).choices
    return {
        f"{command} {flag}": action.nargs
        for command, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def settings():
    """The defaults of every solver, problem and node, from the page that a test keeps current."""
    tables = {}
    for section in (CHECKOUT / "docs/settings.md").read_text().split("\n## ")[1:]:
        title, rows = (
            section.partition("\n")[0],
            re.findall(r"^\| `(.+?)` \| (.+?) \|", section, re.M),
        )
        twin = re.search(r"^As (`.+`)\.", section, re.M)
        tables[title] = tables[f"{title.split()[0]} {twin[1]}"] if twin else dict(rows)
    return {
        title.replace("`", ""): {name: default.strip("`") for name, default in rows.items()}
        for title, rows in tables.items()
    }


def interfaces():
    """The fields of each message and action, without comments."""
    return {
        path.name: " ".join(re.sub("#.*", "", path.read_text()).split())
        for path in sorted([*CHECKOUT.glob("msg/*.msg"), *CHECKOUT.glob("action/*.action")])
    }


def launch_arguments():
    """Needs ROS's launch packages. Gazebo's file needs Nav2's too, and so is left out."""
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    return {
        path.name: sorted(
            argument.name
            for argument in get_launch_description_from_python_launch_file(
                str(path)
            ).get_launch_arguments()
        )
        for path in sorted(CHECKOUT.glob("launch/*.launch.py"))
        if path.name != "gazebo.launch.py"
    }


def keys_of(value, prefix=""):
    """Of a JSON value, as dotted paths. A list stands for its first item."""
    if isinstance(value, list):
        return keys_of(value[0], prefix) if value else []
    if not isinstance(value, dict):
        return []
    free = ("endings", "best", "winner", "settings")  # whose keys depend on how a run went
    inner = [keys_of(value[key], f"{prefix}{key}.") for key in value if key not in free]
    return [prefix + key for key in value] + [path for paths in inner for path in paths]


def graph_of(bench, name):
    """A running node's topics and services, each with its type."""
    node, found = bench.node, []
    for role, ask in (
        ("publishes", node.get_publisher_names_and_types_by_node),
        ("subscribes", node.get_subscriber_names_and_types_by_node),
        ("serves", node.get_service_names_and_types_by_node),
    ):
        if (name, bench.namespace) in node.get_node_names_and_namespaces():
            for topic, (kind, *_) in ask(name, bench.namespace):
                if not kind.startswith(("rcl_interfaces", "type_description", "action_msgs")):
                    found.append(f"{role} {topic.removeprefix(bench.namespace + '/')} {kind}")
    return sorted(found)


def offered(part):
    return json.loads((STORED / "offered.json").read_text())[part]


def accepts(now, then):
    """Whether every call that fitted the arguments `then` fits those of `now`."""
    if not isinstance(then, str) or not isinstance(now, str):
        return then is None or now == then
    (old, old_named), (new, new_named) = (
        [re.findall(r"[\w*=]+", part) for part in one.partition("*, ")[::2]] for one in (then, now)
    )
    is_in_order = len(new) >= len(old) and all(
        kept in (one, f"{one}=") for one, kept in zip(old, new, strict=False)
    )
    added = set(new[len(old) :] + new_named)
    is_named = all({one, f"{one}="} & added for one in old_named)
    return is_in_order and is_named and all(one.endswith("=") for one in added - set(old_named))


def broken(now, then):
    return {
        name: was for name, was in then.items() if name not in now or not accepts(now[name], was)
    }
