"""What AMCL would publish and serve, for as long as the planner is the robot's localiser."""

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav2_msgs.msg import Particle, ParticleCloud

from ...core.particles import Particles
from ..conversions import pose_message
from ..qos import latched
from ..servers.runtime import Runtime
from .host import Host
from .lifecycle import serve_lifecycle

Located = tuple[Particles, PoseWithCovarianceStamped]
_PARTICLES_SHOWN = 150
_SETTLED = 0.5  # m of deviation
_NO_IDEA = np.diag([1e6, 1e6, 0, 0, 0, 1e6]).ravel()


class Localisation:
    def __init__(self, node: Host, runtime: Runtime) -> None:
        self._node, self._runtime = node, runtime
        self._services = serve_lifecycle(node, "lifecycle_manager_localization", ("amcl",))
        self._pose = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", latched())
        self._cloud = node.create_publisher(ParticleCloud, "particle_cloud", 5)
        self._answered, self._last = 0, None

    def close(self) -> None:
        for service in self._services:
            self._node.destroy_service(service)
        for publisher in (self._pose, self._cloud):
            self._node.destroy_publisher(publisher)

    def rival(self) -> str | None:
        """AMCL sends no transform until it has a pose, but it will."""
        if self._node.count_publishers(topic := self._pose.topic_name) > 1:
            return f"{topic} is published, so map to odom may have two senders: see publish_tf"
        return None

    def publish(self, located: Located | None, guesses: int) -> None:
        """`guesses` counts the initial poses that came before this belief.

        A client sends its initial pose until it hears any pose. So each is answered, and a belief
        that is torn between places is kept back, as the client would take it for an answer.
        """
        is_owed, self._answered = guesses != self._answered, guesses
        if located is None:
            if is_owed:
                message = PoseWithCovarianceStamped(header=self._runtime.outputs.header())
                message.pose.covariance = _NO_IDEA
                self._pose.publish(message)
            return
        belief, message = located
        is_settled = max(message.pose.covariance[[0, 7]]) < _SETTLED**2
        if is_owed or ((guesses or is_settled) and message.pose.pose != self._last):
            self._last = message.pose.pose
            self._pose.publish(message)
        if self._cloud.get_subscription_count():
            states = belief.thinned(_PARTICLES_SHOWN)
            shown = [Particle(pose=pose_message(one), weight=1 / len(states)) for one in states]
            self._cloud.publish(ParticleCloud(header=message.header, particles=shown))
