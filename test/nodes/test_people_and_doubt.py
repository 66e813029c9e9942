"""Tracks, giving way, finding itself and a risk budget, through the node."""

from base_over_ros import BaseOverRos
from own_crowds import JackalAmongPeople, Walkers, head_on
from own_jackal import JACKAL, TICK, Jackal
from own_places import blind_hall, hall, mask_of
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from pomdp_planner_ros.nodes.conversions import grid_message
from pomdp_planner_ros.nodes.qos import latched


def started(bench, place, base=None, **settings):
    base = base or Jackal(place.boxes, place.discs, place.start, place.flaws, 0)
    settings = JACKAL | {"start": place.start} | place.settings | settings
    BaseOverRos(bench, base, TICK, base.angles, place.grid, settings)
    return base
