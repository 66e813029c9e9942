"""ADVT and its rivals on the ADVT paper's problems, beside the paper's Table 1.

Name `headline` or `variants` to run only that table.
"""

import sys

from common import heading, interval, row, run

SENSOR_12 = ("sensor-placement", "--set", "problem.joints=12")
# Problem, solver, its settings, and the paper's return at 1 s a decision.
HEADLINE = [
    (("pushbox-2d",), "advt", [], "351.6 ± 10.0"),
    (("pushbox-3d",), "advt", [], "322.1 ± 14.9"),
    (("parking-2d",), "advt", [], "35.2 ± 1.9"),
    (("parking-3d",), "advt", [], "32.6 ± 3.5"),
    (SENSOR_12, "advt", [], "success above 72%"),
    (("vdp-tag",), "advt", [], "24.3 ± 1.2, with bins"),
    (("vdp-tag",), "vomcpow", [], "32.9 ± 0.9"),
]
REUSE, BELLMAN, MONTE_CARLO = "reuse=true", "backup=bellman", "backup=monte-carlo"
# Name, solver, its settings, and the paper's returns on Pushbox2D and Parking2D.
VARIANTS = [
    ("ADVT", "advt", [], 351.6, 35.2),
    ("ADVT-R", "advt", ["cells=rectangles"], 371.4, 38.9),
    ("ADVT (L=0)", "advt", ["lipschitz=0"], 340.8, 29.2),
    ("ADVT-MC", "advt", [MONTE_CARLO], 319.6, -3.2),
    ("VOMCPOW-B", "vomcpow", [REUSE, BELLMAN], 322.9, 28.2),
    ("VOMCPOW-I", "vomcpow", [REUSE], 316.0, -0.42),
    ("VOMCPOW", "vomcpow", [], 129.8, -0.78),
    ("POMCPOW-B", "pomcpow", [REUSE, BELLMAN], 314.2, 27.7),
    ("POMCPOW-I", "pomcpow", [REUSE], 270.6, -5.2),
    ("POMCPOW", "pomcpow", [], 82.1, -5.1),
]


def evaluate(problem, solver, settings, seconds, episodes):
    flags = ["--solver", solver, "--episodes", episodes, "--time", seconds, "--jobs", 2]
    for setting in settings:
        flags += ["--set", f"solver.{setting}"]
    return run("evaluate", *problem, *flags)


def headline():
    heading("Problem", "Solver", "Return", "The paper's", "Success", "Steps", "Simulations/s")
    for problem, solver, settings, published in HEADLINE:
        report = evaluate(problem, solver, settings, 0.25, 100)
        row(
            f"`{problem[0]}`",
            f"`{solver}`",
            interval(report["discounted_return"]),
            published,
            f"{report['success_rate']:.0%}",
            interval(report["steps"]),
            f"{report['simulations_per_second']:,.0f}",
        )


def variants():
    heading("Solver", "Pushbox2D", "Paper", "Parking2D", "Paper", "SensorPlacement-12", "Success")
    for name, solver, settings, on_pushbox, on_parking in VARIANTS:
        pushbox, parking, sensor = (
            evaluate(problem, solver, settings, 0.025, 100)
            for problem in (("pushbox-2d",), ("parking-2d",), SENSOR_12)
        )
        row(
            name,
            interval(pushbox["discounted_return"], 0),
            on_pushbox,
            interval(parking["discounted_return"]),
            on_parking,
            interval(sensor["discounted_return"], 0),
            f"{sensor['success_rate']:.0%}",
        )


if __name__ == "__main__":
    for table in (headline, variants):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
