"""The people whom the predictor finds in the scans, for other nodes and for RViz."""

from geometry_msgs.msg import Point, Pose, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from rcp_planner.control.footprint import PERSON
from rcp_planner.msg import Agent, AgentArray
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import xyz
from rcp_planner.perception.tracker_presets import SCAN_AGENTS
from rcp_planner.prediction.types import Frame

HEIGHT = 1.7  # m
COLOUR = {"r": 0.55, "g": 0.25, "b": 0.75, "a": 0.7}


class ScanAgents:
    """Publishes an AgentArray, and markers while someone is looking."""

    def __init__(self, node: GraphNode) -> None:
        self._agents = node.create_publisher(AgentArray, SCAN_AGENTS, node.qos.stream)
        self._markers = node.create_publisher(MarkerArray, f"{SCAN_AGENTS}_markers", 1)

    def publish(self, frame: Frame, header: Header) -> None:
        """`header` has the stamp of `frame`, and names the fixed frame."""
        assert frame.velocities is not None
        agents = [
            Agent(id=name, position=Point(**xyz(at)), velocity=Vector3(**xyz(v)), has_velocity=True)
            for name, at, v in zip(frame.ids, frame.positions, frame.velocities, strict=True)
        ]
        self._agents.publish(AgentArray(header=header, agents=agents))
        if self._markers.get_subscription_count():
            drawn = [_cylinder(agent, header) for agent in agents]
            self._markers.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL), *drawn]))


def _cylinder(agent: Agent, header: Header) -> Marker:
    return Marker(
        header=header,
        ns="people",
        id=int(agent.id),
        type=Marker.CYLINDER,
        pose=Pose(position=Point(x=agent.position.x, y=agent.position.y, z=HEIGHT / 2)),
        scale=Vector3(x=2 * PERSON, y=2 * PERSON, z=HEIGHT),
        color=ColorRGBA(**COLOUR),
    )
