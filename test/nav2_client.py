"""What a Nav2 client does, with the fields of whichever nav2_msgs is installed."""

import math

import nav_msgs.msg
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from nav2_msgs import action
from rclpy.action import ActionClient

from pomdp_planner_ros.formats.ros_fields import pose_of
from pomdp_planner_ros.nodes.conversions import pose_message

SUCCEEDED, ABORTED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_ABORTED
CANCELED = GoalStatus.STATUS_CANCELED
ACTIONS = {
    "navigate_to_pose": action.NavigateToPose,
    "navigate_through_poses": action.NavigateThroughPoses,
    "follow_waypoints": action.FollowWaypoints,
    "compute_path_to_pose": action.ComputePathToPose,
    "compute_path_through_poses": action.ComputePathThroughPoses,
    "spin": action.Spin,
    "backup": action.BackUp,
    "drive_on_heading": action.DriveOnHeading,
}


def stamped(x, y, yaw=0.0, frame="map"):
    pose = PoseStamped(pose=pose_message((x, y, yaw)))
    pose.header.frame_id = frame
    return pose


class Sent:
    """A goal, with its feedback so far."""

    def __init__(self, bench, client, goal):
        self.bench, self.feedback = bench, []
        answer = client.send_goal_async(goal, lambda one: self.feedback.append(one.feedback))
        self.handle = bench.answer(answer)
        self.outcome = self.handle.get_result_async()

    def ends(self, status, code=None, words=""):
        ended = self.bench.answer(self.outcome)
        assert ended.status == status, (ended.result, self.bench.planner.log.read_text())
        if code is not None and hasattr(ended.result, "error_code"):  # Humble's have none
            assert ended.result.error_code in _codes(code)
        assert words in getattr(ended.result, "error_msg", words)
        return ended.result

    def cancel(self):
        self.bench.answer(self.handle.cancel_goal_async())
        return self.ends(CANCELED, 0)

    def until(self, condition):
        self.bench.wait(
            lambda: self.outcome.done() or (self.feedback and condition(self.feedback[-1]))
        )
        assert not self.outcome.done(), self.outcome.result()
        return self


def _codes(code):
    return code if isinstance(code, tuple) else (code,)


class Nav2Client:
    def __init__(self, bench):
        self.bench, self._clients = bench, {}

    def send(self, name, **fields):
        if name not in self._clients:
            self._clients[name] = client = ActionClient(self.bench.node, ACTIONS[name], name)
            self.bench.callback(client.destroy)
            self.bench.wait(client.server_is_ready)
        goal = ACTIONS[name].Goal()
        for key, value in fields.items():
            is_wrapped = hasattr(getattr(goal, key), "goals")
            setattr(goal, key, nav_msgs.msg.Goals(goals=value) if is_wrapped else value)
        return Sent(self.bench, self._clients[name], goal)

    def go_to(self, *pose, **named):
        return self.send("navigate_to_pose", pose=stamped(*pose, **named))

    def call(self, kind, name, **fields):
        client = self.bench.node.create_client(kind, name)
        self.bench.wait(client.service_is_ready)
        return self.bench.answer(client.call_async(kind.Request(**fields)))

    def true_pose(self):
        self.bench.true_place()
        return pose_of(self.bench.truth[-1].pose)

    def assert_at(self, x, y, yaw=None, within=0.3):
        pose = self.true_pose()
        assert math.dist(pose[:2], (x, y)) <= within and self.bench.collisions[-1].data == 0
        assert yaw is None or abs(math.remainder(pose[2] - yaw, math.tau)) <= 0.25
