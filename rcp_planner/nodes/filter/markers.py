"""What the filter sees and does, drawn for RViz and Foxglove."""

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from rcp_planner.arrays import Array
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import header, xyz
from rcp_planner.robot.command_guard import CommandGuard, Decision

CERTIFIED, UNCERTIFIED = (0.1, 0.55, 0.9, 0.15), (0.95, 0.6, 0.1, 0.15)
PATH, NOMINAL, FILTERED = (0.1, 0.3, 0.6, 1.0), (0.6, 0.6, 0.6, 1.0), (0.1, 0.7, 0.3, 1.0)
MOST_POINTS = 300  # of all tubes together, as drawing takes time from the filter


class Markers:
    """Publishes `markers`, but only while someone is looking."""

    def __init__(self, node: GraphNode, guard: CommandGuard) -> None:
        self._guard = guard
        self._publisher = node.create_publisher(MarkerArray, "markers", 1)

    def publish(self, decision: Decision) -> None:
        """Draw the tubes, the predictions, and the nominal against the filtered command."""
        if not self._publisher.get_subscription_count():
            return
        markers = [Marker(action=Marker.DELETEALL)]
        motion, held = decision.motion, self._guard.predictions.value
        if held is not None and held[0].ids:
            (forecast, frame), offer = held, self._guard.gate.offer
            steps = forecast.spec.horizon
            count = min(steps, max(1, MOST_POINTS // len(forecast.ids) - 1))
            paths = forecast.positions[:, [steps * index // count for index in range(count + 1)]]
            points = [[Point(**xyz(point)) for point in path] for path in paths]
            width, colour = (
                2 * (offer.radius + self._guard.d_min),
                CERTIFIED if offer.certified else UNCERTIFIED,
            )
            centres = [point for path in points for point in path]
            lines = [
                path[index + end] for path in points for index in range(count) for end in (0, 1)
            ]
            markers += [
                _marker("tubes", Marker.SPHERE_LIST, frame, centres, (width,) * 3, colour),
                _marker("predictions", Marker.LINE_LIST, frame, lines, (0.03, 0.0, 0.0), PATH),
            ]
        nominal = self._guard.nominal.value
        if motion is not None and nominal is not None:
            for name, command, colour in (
                ("nominal", nominal, NOMINAL),
                ("filtered", decision.command, FILTERED),
            ):
                # The arrow ends where a second of the command would lead.
                tip: Array = motion.position + motion.rotation @ command.chord()
                ends = [Point(**xyz(motion.position)), Point(**xyz(tip))]
                markers.append(
                    _marker(name, Marker.ARROW, motion.frame, ends, (0.04, 0.1, 0.1), colour)
                )
        self._publisher.publish(MarkerArray(markers=markers))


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
