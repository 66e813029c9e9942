"""`demo insertion` over ROS, with 20 drawn poses of the socket."""

import tempfile

import numpy as np
from common import heading, row, run

POSES = 20

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        runs = [run("demo", "insertion", "--seed", seed, "--out", folder) for seed in range(POSES)]
    heading("Inserted", "Over ROS", "With a recovery", "Largest error (mm)", "Median simulated (s)")
    row(
        *(
            f"{sum(bool(one[key]) for one in runs)} of {POSES}"
            for key in ("success", "ros", "recoveries")
        ),
        f"{1000 * max(one['goal_error'] for one in runs):.1f}",
        f"{np.median([one['sim_seconds'] for one in runs]):.0f}",
    )
