"""What the filter sees and does, drawn for RViz and Foxglove."""

import time

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from rcp_planner.arrays import Array
from rcp_planner.control.footprint import as_pairs
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import header, xyz
from rcp_planner.prediction.types import Forecast
from rcp_planner.robot.command_guard import CommandGuard, Decision

CERTIFIED, UNCERTIFIED = (0.1, 0.55, 0.9, 0.15), (0.95, 0.6, 0.1, 0.15)
PATH, NOMINAL, FILTERED = (0.1, 0.3, 0.6, 1.0), (0.6, 0.6, 0.6, 1.0), (0.1, 0.7, 0.3, 1.0)
PLAN, STOP, WALL = (0.1, 0.7, 0.3, 1.0), (0.85, 0.1, 0.1, 1.0), (0.2, 0.2, 0.2, 1.0)
WIDTH_STEP = 0.05  # m to which the radii of unequal tubes are rounded up
MOST_POINTS = 300  # of all tubes together, as drawing takes time from the filter


class Markers:
    """Publishes `markers`, but only while someone is looking."""

    def __init__(self, node: GraphNode, guard: CommandGuard) -> None:
        self._node, self._guard = node, guard
        self._publisher = node.create_publisher(MarkerArray, "markers", 1)

    def publish(self, decision: Decision) -> None:
        """Draw the tubes, the walls, both commands, the plan and the stop."""
        if not self._publisher.get_subscription_count():
            return
        markers, held = [Marker(action=Marker.DELETEALL)], self._guard.predictions.value
        if held is not None and held[0].ids:
            markers += self._tubes(*held)
        markers += self._walls() + self._commands(self._guard.with_paths(decision))
        self._publisher.publish(MarkerArray(markers=markers))

    def _tubes(self, forecast: Forecast, frame: str) -> list[Marker]:
        """A list of spheres has one size, so there is a list for each width."""
        offer, steps = self._guard.gate.offer, forecast.spec.horizon
        count = min(steps, max(1, MOST_POINTS // len(forecast.ids) - 1))
        drawn = [steps * index // count for index in range(count + 1)]
        points = [_points(path) for path in forecast.positions[:, drawn]]
        centres = [point for path in points for point in path]
        radii = forecast.tube_radii(offer.radius)[:, drawn].ravel()
        if np.ptp(radii):
            radii = np.ceil(radii / WIDTH_STEP - 1e-9) * WIDTH_STEP
        markers, colour = [], CERTIFIED if self._guard.certified else UNCERTIFIED
        for number, radius in enumerate(np.unique(radii)):
            alike = [centres[index] for index in np.flatnonzero(radii == radius)]
            scale = (2 * (radius + self._guard.d_min),) * 3
            markers.append(_marker("tubes", Marker.SPHERE_LIST, frame, alike, scale, colour))
            markers[-1].id = number
        lines = [path[index + end] for path in points for index in range(count) for end in (0, 1)]
        return [*markers, _marker("predictions", Marker.LINE_LIST, frame, lines, (0.03,), PATH)]

    def _walls(self) -> list[Marker]:
        grid, _ = self._guard.obstacles(self._node.now(), time.monotonic_ns())
        motion = self._guard.odometry.value
        if grid is None or motion is None or not len(grid.walls):
            return []
        nearest = np.argsort(np.abs(grid.walls - complex(*motion.position[:2])))[:MOST_POINTS]
        points, scale = _points(as_pairs(grid.walls[nearest])), (grid.resolution,) * 3
        return [_marker("walls", Marker.CUBE_LIST, motion.frame, points, scale, WALL)]

    def _commands(self, decision: Decision) -> list[Marker]:
        motion, nominal, markers = decision.motion, self._guard.nominal.value, []
        if motion is None or nominal is None:
            return []
        for name, command, colour in (
            ("nominal", nominal, NOMINAL),
            ("filtered", decision.command, FILTERED),
        ):
            # The arrow ends where a second of the command would lead.
            tip: Array = motion.position + motion.rotation @ command.chord()
            ends = _points(np.array([motion.position, tip]))
            markers.append(
                _marker(name, Marker.ARROW, motion.frame, ends, (0.04, 0.1, 0.1), colour)
            )
        for name, way, colour in (
            ("plan", decision.plan, PLAN),
            ("stop", decision.stop_path, STOP),
        ):
            if way is not None and len(way) > 1:
                line = _points(way)
                markers.append(
                    _marker(name, Marker.LINE_STRIP, motion.frame, line, (0.04,), colour)
                )
        return markers


def _points(places: Array) -> list[Point]:
    return [Point(**xyz(place)) for place in places.tolist()]


def _marker(
    name: str,
    kind: int,
    frame: str,
    points: list[Point],
    scale: tuple[float, ...],
    colour: tuple[float, ...],
) -> Marker:
    return Marker(
        header=header(0, frame),
        ns=name,
        type=kind,
        points=points,
        scale=Vector3(**xyz(scale)),
        color=ColorRGBA(**dict(zip("rgba", colour, strict=True))),
    )
