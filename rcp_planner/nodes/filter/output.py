"""What the filter node publishes: the command, its status, diagnostics and markers."""

import math
import re
import time
from array import array

from rclpy.serialization import serialize_message

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.control.reasons import BEST_EFFORT, BLOCKED, BYPASSED, STOPPED, part_of
from rcp_planner.msg import FilterStatus
from rcp_planner.nodes.base import ERROR, OK, WARN, GraphNode
from rcp_planner.nodes.convert import BODY, CommandFormat, type_name
from rcp_planner.nodes.filter.markers import Markers
from rcp_planner.robot.assembly import avoidance_warning
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.robot.command_guard import CommandGuard, Decision

UNHEARD = 3  # seconds without a listener, which discovery does not explain


class FilterOutput:
    """Publishes a guard's decisions. Its two messages are reused, as making one takes long.

    Attributes:
        frame: of a stamped command; the robot's own, once odometry has named it.
    """

    def __init__(
        self,
        node: GraphNode,
        guard: CommandGuard,
        layout: CommandFormat,
        nominal: CommandFormat | None = None,
    ) -> None:
        """`layout` is the output's, and the `nominal` command's unless that has its own."""
        self._node, self._guard, self._format = node, guard, layout
        self._nominal, self.frame = nominal or layout, BODY
        self._decision = guard.rest("nothing has arrived")
        self._command, self._status = layout.type(), FilterStatus()
        self._mismatch = self._bypass = ""
        self._unheard = 0  # checks in a row
        self._gist: tuple[object, ...] = ("", "", False, "")
        self._advice = avoidance_warning(node.values) if node.scenario is None else ""
        if self._advice:
            node.get_logger().warning(self._advice)
        self._recorders = int(ServiceSettings.pick(node.values).record)  # listeners, but no base
        self._commands = node.create_publisher(layout.type, layout.topic, node.qos.command)
        self._statuses = node.create_publisher(FilterStatus, "filter_status", node.qos.stream)
        markers = Markers(node, guard)
        node.every(0.1, lambda: markers.publish(self._decision))
        node.every(1.0, self._check)

    def send(self, decision: Decision, now: int, deadline: int | None = None) -> bool:
        """Publish the command first, and then what is to be said of it.

        Returns:
            False if the steady `deadline` has passed, so that a stop must follow. The process can
            stall anywhere, so as little as possible lies between the look at it and the sending.
        """
        if not decision.silent:
            message = self._format.fill(self._command, decision.command, now, self.frame)
            serialised, publish = serialize_message(message), self._commands.publish
            last = math.inf if deadline is None else deadline
            if time.monotonic_ns() > last:
                return False
            publish(serialised)
            if time.monotonic_ns() > last:
                return False
        self.report(decision, now)
        return True

    def report(self, decision: Decision, now: int) -> None:
        """Publish the status, and tell the terminal and /diagnostics of any new cause."""
        result, gate, status = decision.result, self._guard.gate, self._status
        if result.status == STOPPED and self._commands.get_subscription_count() <= self._recorders:
            self._guard.idling.restart()
        self._decision = decision
        status.header.stamp.sec, status.header.stamp.nanosec = divmod(now, NANOSECONDS)
        status.status, status.clearance = result.status, float(result.clearance)
        status.reason = "; ".join(filter(None, (result.reason, gate.refusal, self._mismatch)))
        status.radius = float(gate.offer.radius)
        status.certified = self._guard.certified and not decision.suspended
        status.agents = 0 if decision.forecast is None else len(decision.forecast.ids)
        status.nominal = array("d", decision.nominal)
        status.command = array("d", result.command.tolist())
        self._statuses.publish(status)
        # An age that grows is no new cause.
        held = result.reason if result.status == STOPPED else part_of(result.reason, BLOCKED)
        cause = re.sub(r"\d", "", held)
        doubts = re.sub(r"\d", "", "".join(self._guard.warnings))
        if (gist := (cause, gate.refusal, decision.suspended, doubts)) != self._gist:
            self._gist = gist
            if self._node.scenario is None:
                self._log(f"{result.status}: {status.reason or 'moving again'}")
            self._diagnose()

    def _check(self) -> None:
        node, walls = self._node, self._guard.walls
        found = [
            f"{mismatch}; see the parameters stamped and {parameter}"
            for topic, layout, parameter in (
                (self._nominal.nominal_topic, self._nominal, "stamped_nominal"),
                (self._format.topic, self._format, "stamped_output"),
            )
            if (mismatch := node.mismatches(topic, type_name(layout.type)))
        ]
        for topic, source in walls.sources.items() if walls else ():
            found.append(node.mismatches(topic, source.type))
        told, self._mismatch = (self._mismatch, self._bypass), "; ".join(filter(None, found))
        if node.scenario is None:
            heard = self._commands.get_subscription_count() > self._recorders
            self._unheard = 0 if heard else self._unheard + 1
            self._bypass = self._bypasses()
            for fault in {self._mismatch, self._bypass} - {"", *told}:
                node.get_logger().error(fault)
        self._diagnose()

    def _log(self, text: str) -> None:
        if BYPASSED in text:
            self._node.get_logger().error(text)
        else:
            self._node.get_logger().info(text)

    def _bypasses(self) -> str:
        """Say if others command the base too: beside us, or beside the stage that follows us."""
        node, topic = self._node, self._format.topic
        if self._unheard >= UNHEARD and self._guard.nominal.value is not None:
            return (
                f"nothing listens to {self._commands.topic_name}, so the robot is not filtered; "
                "run rcp-planner check"
            )
        ours = (node.get_name(), node.get_namespace())  # a killed filter lingers in the graph
        ends = node.get_publishers_info_by_topic(topic)
        others = {end.node_name for end in ends if (end.node_name, end.node_namespace) != ours}
        if others:
            return f"{' and '.join(sorted(others))} can command the base past the filter"
        plain = node.resolve_topic_name(topic, only_expand=True)
        if plain != self._commands.topic_name and (count := node.count_publishers(plain)) > 1:
            return f"{plain} has {count} publishers, so some can command the base past the filter"
        return ""

    def _diagnose(self) -> None:
        status, decision, guard = self._status, self._decision, self._guard
        notes = [self._advice, self._bypass, *(guard.warnings if decision.idle else ())]
        if decision.idle and not (self._mismatch or decision.suspended or guard.gate.refusal):
            level, words = WARN if any(notes) else OK, "idle"
        else:
            reason = status.reason or ("" if status.certified else "the radius is not certified")
            doubtful = status.status == BEST_EFFORT or reason or any(notes)
            failed = status.status == STOPPED and (self._mismatch or not decision.idle)
            level = ERROR if failed else WARN if doubtful else OK
            words = ": ".join(filter(None, (status.status, reason)))
        if BYPASSED in status.reason or (self._bypass and self._unheard >= UNHEARD):
            level = ERROR
        values = {
            key: getattr(status, key) for key in ("radius", "certified", "clearance", "agents")
        }
        if (delay := guard.predictions.delay) is not None:
            values["age of the predictions on arrival"] = f"{delay / NANOSECONDS:.3f} s"
        if guard.steers:
            values["controller's path"] = guard.path.state
        self._node.diagnose(level, "; ".join(filter(None, (words, *notes))), values)
