import numpy as np
import pytest
from geometry_msgs.msg import Twist as TwistMessage
from geometry_msgs.msg import TwistStamped
from ros_bench import NEAR, is_zero

from pomdp_planner_ros import Twist
from pomdp_planner_ros.formats.ros_fields import seconds_of
from pomdp_planner_ros.nodes.outputs.twist_ramp import GRACE, TwistRamp
from pomdp_planner_ros.tasks.task import TwistLimits

LIMITS = TwistLimits(0.2, 0.8, 0.5, 1.5)
UNPUNCTUAL_TASK = """
import time
from pomdp_planner_ros import Twist
from pomdp_planner_ros.robots.mobile_base.task import NavigationTask

class Unpunctual(NavigationTask):
    commands = 0

    def command(self, action):
        self.commands += 1
        time.sleep(0.3 if self.commands % 4 == 0 else 0)
        return super().command(action)

    def rest(self):
        time.sleep(0.04)
        return Twist(0.0, 0.0, 0.01)  # too short to brake in
"""


@pytest.mark.parametrize("seed", range(10))
def test_the_ramp_keeps_to_the_limits_however_early_or_late_twists_come(seed):
    draws, ramp, now, rows = np.random.default_rng(seed), TwistRamp(LIMITS), 0.0, []
    for _ in range(500):
        now += draws.choice([0.0, 0.03, 0.2])
        if draws.random() < 0.15:
            ramp.aim(Twist(*draws.uniform(-1, 1, 2), draws.uniform(0, 1)), now, 0.07)
        rows.append((now, *ramp.at(now)[:2]))
    seconds, *changes = np.abs(np.diff(rows, axis=0)).T
    assert (changes <= np.outer(LIMITS[2:], seconds) + 1e-9).all()
    assert np.abs(rows).max(axis=0)[1:] == pytest.approx(LIMITS[:2])


def test_an_expired_twist_is_braked_and_the_next_goes_on_from_there():
    ramp = TwistRamp(LIMITS)
    ramp.aim(Twist(0.2, -0.6, 1.0, climb=0.1), 10.0)
    assert ramp.at(11.0) == pytest.approx((0.2, -0.6, 0.1))
    assert ramp.braking_seconds() == pytest.approx(0.4)
    ramp.aim(Twist(0.2, 0.0, 1.0), 11.2 + GRACE)
    assert ramp.at(11.2 + GRACE) == pytest.approx((0.1, -0.3, 0.0))
    assert ramp.at(20.0) == (0, 0, 0)


def test_a_new_twist_takes_its_first_step_at_once_unless_the_last_word_is_old():
    for wait, speed in ((0.04, 0.18), (0.1, 0.2)):
        ramp = TwistRamp(LIMITS)
        ramp.aim(Twist(0.2, 0.0, 5.0), 10.0)
        ramp.at(11.0)
        ramp.aim(Twist(0.0, 0.0, 1.0), 11.0 + wait, lead=0.07)
        assert ramp.at(11.0 + wait)[0] == pytest.approx(speed)


def test_a_dropped_twist_starts_again_from_rest_and_a_jump_back_ends_it():
    ramp = TwistRamp(LIMITS)
    ramp.aim(Twist(0.2, 0.0, 5.0), 10.0)
    ramp.drop(11.0)
    assert ramp.at(11.1) == pytest.approx((0.05, 0, 0))
    assert ramp.at(3.0) == ramp.at(12.0) == (0, 0, 0)


def test_without_limits_a_twist_holds_from_its_first_moment_until_it_expires():
    ramp = TwistRamp(None)
    ramp.aim(Twist(3.0, -2.0, 1.0, climb=0.5), 10.0)
    assert ramp.at(10.0) == ramp.at(11.1) == (3.0, -2.0, 0.5) and ramp.braking_seconds() == 0
    assert ramp.at(11.01 + GRACE) == (0, 0, 0)


def test_the_node_keeps_to_the_limits_for_a_task_that_is_late_and_rests_too_briefly(bench):
    (bench.folder / "unpunctual.py").write_text(UNPUNCTUAL_TASK)
    own = {"task": f"{bench.folder}/unpunctual.py:Unpunctual", "stamped_cmd_vel": True}
    limits = {"problem.max_speed": LIMITS.speed, "problem.acceleration": list(LIMITS[2:])}
    bench.start_simulator({"speed": 2}, "stretch/cmd_vel:=plain")
    bench.start_planner(own | limits, TwistStamped)
    relay = bench.node.create_publisher(TwistMessage, "plain", 1)
    bench.node.create_subscription(
        TwistStamped, "stretch/cmd_vel", lambda one: relay.publish(one.twist), 1
    )
    bench.wait(lambda: bench.truth)
    assert bench.execute(NEAR).error_name == "SUCCEEDED"
    bench.wait(lambda: is_zero(bench.twists[-1].twist))
    rows = np.array(
        [(seconds_of(m.header.stamp), m.twist.linear.x, m.twist.angular.z) for m in bench.twists]
    )
    assert np.abs(rows[:, 1]).max() == pytest.approx(0.2) and np.abs(rows[:, 2]).max() <= 0.8
    seconds, *changes = np.abs(np.diff(rows, axis=0)).T
    jerks = np.flatnonzero((changes > np.outer(LIMITS[2:], seconds) + 1e-6).any(axis=0))
    # A busy machine may stall the simulator's clock on the way, which must give zero at once.
    last_motion = np.flatnonzero(rows[:, 1:].any(axis=1))[-1]
    stalls = [i for i in jerks if not seconds[i] and not rows[i + 1, 1:].any() and i < last_motion]
    assert [rows[i : i + 2].tolist() for i in jerks if i not in stalls] == []
