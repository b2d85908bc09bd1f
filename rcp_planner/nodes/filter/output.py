"""What the filter node publishes: the command, its status, diagnostics and markers."""

import re
from array import array

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.control.safety_filter import BEST_EFFORT, STOPPED
from rcp_planner.msg import FilterStatus
from rcp_planner.nodes.base import ERROR, OK, WARN, GraphNode
from rcp_planner.nodes.convert import BODY, CommandFormat, type_name
from rcp_planner.nodes.filter.markers import Markers
from rcp_planner.robot.command_guard import CommandGuard, Decision


class FilterOutput:
    """Publishes a guard's decisions. Its two messages are reused, as making one takes long.

    Attributes:
        frame: of a stamped command; the robot's own, once odometry has named it.
    """

    def __init__(self, node: GraphNode, guard: CommandGuard, layout: CommandFormat) -> None:
        self._node, self._gate, self._format = node, guard.gate, layout
        self.frame = BODY
        self._decision = guard.rest("nothing has arrived")
        self._command, self._status = layout.type(), FilterStatus()
        self._mismatch, self._gist = "", ("", "")
        self._commands = node.create_publisher(layout.type, layout.topic, node.qos.command)
        self._statuses = node.create_publisher(FilterStatus, "filter_status", node.qos.stream)
        markers = Markers(node, guard)
        node.every(0.1, lambda: markers.publish(self._decision))
        node.every(1.0, self._check)

    def send(self, decision: Decision, now: int) -> None:
        """Publish the command first, and then what is to be said of it."""
        self._commands.publish(self._format.fill(self._command, decision.command, now, self.frame))
        self._decision, result, gate, status = decision, decision.result, self._gate, self._status
        status.header.stamp.sec, status.header.stamp.nanosec = divmod(now, NANOSECONDS)
        status.status, status.clearance = result.status, float(result.clearance)
        status.reason = "; ".join(filter(None, (result.reason, gate.refusal, self._mismatch)))
        status.radius, status.certified = float(gate.offer.radius), gate.offer.certified
        status.agents = 0 if decision.forecast is None else len(decision.forecast.ids)
        status.nominal, status.command = array("d", decision.nominal), array("d", result.command)
        self._statuses.publish(status)
        # An age that grows is no new cause.
        cause = re.sub(r"\d", "", result.reason) if result.status == STOPPED else ""
        if (gist := (cause, gate.refusal)) != self._gist:
            self._gist = gist
            if self._node.scenario is None:
                self._node.get_logger().info(f"{result.status}: {status.reason or 'moving again'}")
            self._diagnose()

    def _check(self) -> None:
        topics, kind = (
            (self._format.nominal_topic, self._format.topic),
            type_name(self._format.type),
        )
        found = "; ".join(filter(None, (self._node.mismatches(topic, kind) for topic in topics)))
        self._mismatch = found and f"{found}; see the parameter stamped"
        self._diagnose()

    def _diagnose(self) -> None:
        status, offer = self._status, self._gate.offer
        doubtful = status.status == BEST_EFFORT or status.reason or not offer.certified
        reason = status.reason or ("" if offer.certified else "the radius is not certified")
        self._node.diagnose(
            ERROR if status.status == STOPPED else WARN if doubtful else OK,
            ": ".join(filter(None, (status.status, reason))),
            {key: getattr(status, key) for key in ("radius", "certified", "clearance", "agents")},
        )
