"""Planning over the belief near unseen stairs, beside no search and the likeliest guess."""

from common import ROOT, heading, interval, row, run, section

# A row's name, and its task and solver.
PLANNERS = {
    "`rop-ras3`": ("stairwell", "rop-ras3"),
    "No search": ("stairwell", "reference-policy"),
    "Likeliest pose": (f"{ROOT}/benchmarks/rivals.py:OwnPoseAtStairwell", "most-likely-state"),
}


def main():
    heading("Map", "Planner", "Failures", "Of which falls or collisions", "Twists")
    flags = "--episodes", 100, "--simulations", 1000, "--jobs", 2
    for scene in ("atrium", "corridor"):
        for label, (task, solver) in PLANNERS.items():
            one = run(
                "evaluate", task, "--solver", solver, *flags, "--set", f"problem.scene={scene}"
            )
            falls, failures = one["endings"].get("COLLISION", 0), round(100 * one["failure_rate"])
            row(scene, label, failures, falls, interval(one["steps"], 0))


if __name__ == "__main__":
    with section("stairwell"):
        main()
