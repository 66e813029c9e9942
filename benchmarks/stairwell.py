"""Planning over the belief near unseen stairs, beside no search and the likeliest guess."""

from common import heading, interval, row, run, section


def main():
    heading("Map", "Solver", "Failures", "Of which falls or collisions", "Twists")
    for scene in ("atrium", "corridor"):
        flags = (
            "--episodes",
            100,
            "--simulations",
            1000,
            "--jobs",
            2,
            "--set",
            f"problem.scene={scene}",
        )
        solvers = "rop-ras3,reference-policy,most-likely-state"
        report = run("evaluate", "stairwell", "--solver", solvers, *flags)
        for one in report["runs"]:
            falls, failures = one["endings"].get("COLLISION", 0), round(100 * one["failure_rate"])
            row(scene, f"`{one['solver']}`", failures, falls, interval(one["steps"], 0))


if __name__ == "__main__":
    with section("stairwell"):
        main()
