"""The auv task, fed by hand or flown in the simulator."""

from charts import DATUM, chart_settings, make_task

from pomdp_planner_ros import Budget, Fix, Heading, Odometry, Rng, make_planner
from pomdp_planner_ros.geometry.geodesy import Datum
from pomdp_planner_ros.robots.auv.simulation.settings import AuvSimulatorSettings
from pomdp_planner_ros.robots.auv.simulation.world import AuvWorld, sea_of
from pomdp_planner_ros.tasks.mission import Mission

SEA = " ".join(["." * 30] * 30)
SLOW_VEHICLE = {"thruster_lag": 2.0, "first_fix": 5.0, "outliers": 0.05}


class Crew:
    """Feeds a task by hand. Dead reckoning is exact, and the vehicle heads east."""

    def __init__(self, folder, drawing=SEA, **settings):
        self.task = make_task(
            "auv", chart_settings(folder, drawing) | {"particles": 2000} | settings
        )
        self.seconds, self.travelled = 0.0, 0.0
        self.wait(1)

    def wait(self, seconds, depth=0.0, speed=0.0, **stated):
        for _ in range(seconds):
            self.seconds, self.travelled = self.seconds + 1, self.travelled + speed
            self.task.sense(Heading(0.0))
            self.task.sense(Odometry((self.travelled, 0.0, 0.0), -depth, self.seconds, **stated))

    def fix(self, x, y, count=11, covariance=None):
        """One a second. By default, just enough to settle."""
        for _ in range(count):
            self.wait(1)
            self.task.sense(Fix(*Datum(*DATUM).to_degrees(x, y), covariance))

    def position(self):
        return self.task.reckoner.estimate()[:2]

    def deviation(self):
        return self.task.belief().deviation()[:2]


class Trial:
    """A simulated vehicle, which notes its seconds, x, y and depth in `track`."""

    def __init__(self, settings, seed=0, **simulator):
        self.task = make_task("auv", settings | {"particles": 3000})
        sea = AuvSimulatorSettings(**sea_of(self.task.settings) | simulator)
        self.world, self.track = AuvWorld(self.task.sense, sea, Rng(seed)), []
        self.world.judge_by(self.task)
        self.body, self.watch = self.world.body, lambda: None
        self.world.on_step = self._note

    def _note(self):
        self.track.append((self.body.seconds, *self.body.pose[:2], self.body.depth))
        self.watch()

    def fly(self, target=None, solver="cc-pomcp", **more):
        self.task.begin(self.task.model_for(target))
        planner = make_planner(solver, self.task.model, None, Rng(1))
        self.mission = Mission(self.task, planner, self.world, Budget(simulations=1000), **more)
        return self.mission.run()

    def succeeds(self):
        return self.world.score(self.fly())["success"]

    def perform(self, twists):
        for twist in twists:
            self.world.perform(twist)

    @property
    def greatest_depth(self):
        return max(depth for *_, depth in self.track)
