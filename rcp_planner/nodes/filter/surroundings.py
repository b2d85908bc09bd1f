"""The filter node's subscriptions to obstacle data and to the controller's path."""

from functools import partial
from typing import Any

from nav_msgs.msg import OccupancyGrid, Path
from sensor_msgs.msg import LaserScan, PointCloud2

from rcp_planner.errors import BadInput
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import type_name
from rcp_planner.perception.serialised import read_path
from rcp_planner.robot.command_guard import CommandGuard

_TYPES = {type_name(kind): kind for kind in (LaserScan, PointCloud2, OccupancyGrid)}


def listen_to_obstacles(node: GraphNode, guard: CommandGuard) -> None:
    """Subscribe to each of the guard's sources."""

    def hear(topic: str, message: Any) -> None:
        guard.hear_obstacles(topic, message, *node.arrival())

    for topic, source in guard.walls.sources.items() if guard.walls else ():
        node.listen_as_published(_TYPES[source.type], topic, partial(hear, topic))


def listen_to_path(node: GraphNode, guard: CommandGuard, topic: str) -> None:
    """Subscribe to a nav_msgs/Path. A stamp of zero stands for the time of arrival."""

    def hear(serialised: bytes) -> None:
        try:
            route = read_path(serialised)
        except BadInput as error:
            guard.path.forget(str(error))
        else:
            guard.hear_path(route.points, route.frame, route.stamp or node.arrival()[0])

    node.listen(Path, topic, hear, node.qos.latest, raw=True)
