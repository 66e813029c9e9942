"""An AUV's messages, as its task gets them."""

import math

import pytest
from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from mock_vehicle import ENU_TO_NED, FLIP, quaternion, vector
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import FluidPressure, Imu
from std_msgs.msg import Header

from pomdp_planner_ros import Pressure, Velocity
from pomdp_planner_ros.nodes.conversions import stamp_of, transform_message
from pomdp_planner_ros.nodes.inputs.readings import Readings, pressure_of
from pomdp_planner_ros.nodes.inputs.stamps import Stamps
from pomdp_planner_ros.nodes.settings import NodeSettings

TURNED = Rotation.from_euler("z", 1.0)


def readings_with(mounts, **settings):
    readings, base = Readings(NodeSettings(**settings)), Header(frame_id="base_link")
    readings.fixed_mounts.add(
        transform_message(base, name, (0, 0, 0), turn.as_quat()) for name, turn in mounts.items()
    )
    readings.odometry(Odometry(header=Header(frame_id="odom")))
    return readings


@pytest.mark.parametrize(
    ("stated", "taken"),
    [((0, 0), 0), ((1, 4), 4), ((-1, 0), 0), ((1e6, 1), 1e6), ((1, math.nan), math.inf)],
)
def test_odometry_gives_the_worse_of_its_stated_variances(stated, taken):
    for part, expected in (("pose", (taken, 0)), ("twist", (0, taken))):
        message = Odometry()
        getattr(message, part).covariance[[0, 7, 14]] = (*stated, 99)
        reading = readings_with({}).odometry(message)
        assert (reading.position_variance, reading.velocity_variance) == expected


def test_a_heading_has_its_stated_variance_unless_that_is_the_filler_of_mavros():
    def variance(stated, **settings):
        message = Imu()
        message.orientation_covariance[8] = stated
        return readings_with({}, **settings).heading(message).variance

    assert [variance(one) for one in (0.01, 1, -1, math.nan)] == [0.01, 1, 0, 0]
    mavros = {"autopilot": "ardusub", "mode_topic": "mavros/state"}
    assert [variance(one, **mavros) for one in (0.01, 1)] == [0.01, 0]


@pytest.mark.parametrize(
    ("frame", "mounts", "mount"),
    [
        ("imu_link_ned", {"imu_link_ned": TURNED * FLIP}, TURNED * FLIP),
        ("imu_link_ned", {"imu_link": TURNED}, TURNED * FLIP),
        ("base_link_ned", {}, FLIP),
    ],
)
def test_a_ned_imu_is_known_by_its_own_frame_beside_enu_odometry(frame, mounts, mount):
    orientation = quaternion(ENU_TO_NED * Rotation.from_euler("z", 0.3) * mount)
    readings = readings_with(mounts)
    heading = readings.heading(Imu(header=Header(frame_id=frame), orientation=orientation))
    assert heading.yaw == pytest.approx(0.3) and not readings.unplaced_frames


def test_the_mount_of_a_ned_imu_is_not_guessed():
    with pytest.raises(ValueError, match="to 'imu_link_ned' or 'imu_link'"):
        readings_with({}).heading(Imu(header=Header(frame_id="imu_link_ned")))


@pytest.mark.parametrize(
    ("frame", "mount", "axes", "sensor"),  # the last is the sensor in a forward-left-up base
    [
        ("dvl", TURNED * FLIP, "auto", TURNED * FLIP),
        ("dvl_ned", TURNED, "auto", TURNED * FLIP),
        ("dvl", TURNED, "ned", FLIP * TURNED),
        ("base_link_ned", TURNED, "ned", FLIP),
        ("", TURNED, "auto", Rotation.identity()),
    ],
)
def test_a_dvls_twist_is_turned_into_the_bases_axes(frame, mount, axes, sensor):
    message = TwistStamped(header=Header(frame_id=frame))
    message.twist.linear = vector(sensor.inv().apply([1.0, 0.2, -0.5]))
    velocity = readings_with({"dvl": mount}, axes=axes).dvl(message)
    assert (velocity.ahead, velocity.left, velocity.variance) == pytest.approx((1.0, 0.2, 0))


@pytest.mark.parametrize(
    ("linear", "variances", "expected"),
    [
        ((1, 0, 0), (0.01, 0.04, 9), Velocity(1, 0, 0.04)),
        ((1, 0, math.nan), (0.01, 0.01, -1), Velocity(1, 0, 0.01)),
        ((math.nan, 0, 0), (0.01, 0.01, 0.01), Velocity(0, 0, math.inf)),
        ((1, 0, 0), (-1, 0, 0), Velocity(0, 0, math.inf)),
        ((1, 0, 0), (0.01, math.nan, 0), Velocity(0, 0, math.inf)),
    ],
)
def test_a_dvl_without_lock_has_an_infinite_variance(linear, variances, expected):
    message = TwistWithCovarianceStamped()
    message.twist.twist.linear, message.twist.covariance[[0, 7, 14]] = vector(linear), variances
    assert readings_with({}).dvl(message) == expected


def test_a_pressure_must_be_a_number():
    message = FluidPressure(header=Header(stamp=stamp_of(3.0)), fluid_pressure=-20.0)
    assert pressure_of(message) == Pressure(-20.0, 3.0)
    with pytest.raises(ValueError, match="NaN"):
        pressure_of(FluidPressure(fluid_pressure=math.nan))


def test_a_rebooted_senders_stamps_get_through_but_late_or_stuck_ones_do_not():
    def admitted(pairs):
        judge, taken = Stamps(1.0), []
        for stamp, now in [(500, 500), *pairs]:
            try:
                judge.admit(stamp, now)
            except ValueError:
                continue
            taken.append(stamp)
        return taken[1:]

    assert admitted((tick, 510 + tick) for tick in range(1, 9)) == [5, 6, 7, 8]
    assert admitted((500 + tick, 510 + tick) for tick in range(1, 9)) == []
    assert admitted((400, 500 + tick) for tick in range(1, 9)) == []
    in_step_again = [*((tick, 510 + tick) for tick in range(1, 6)), (520, 520), (521, 530)]
    assert admitted(in_step_again) == [5, 520]
