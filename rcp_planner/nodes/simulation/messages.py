"""A simulated world's state as ROS messages.

Making a message takes longer than a step of the world, so each function can fill an old one again.
"""

from collections.abc import Sequence
from typing import Any

from nav_msgs.msg import Odometry

from rcp_planner.arrays import NANOSECONDS, Array
from rcp_planner.msg import Agent, AgentArray
from rcp_planner.nodes.convert import BODY, WORLD, header
from rcp_planner.worlds.protocols import Snapshot, agent_ids


def odometry_message(state: Array, dim: int, stamp: int, old: Odometry | None = None) -> Odometry:
    """A simulated ego, which never turns: position, or position and then velocity."""
    message = old or Odometry(header=header(stamp, WORLD), child_frame_id=BODY)
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, NANOSECONDS)
    numbers = state.astype(float).tolist()
    _set(message.pose.pose.position, numbers[:dim])
    _set(message.twist.twist.linear, numbers[dim:])
    return message


def agents_message(snapshot: Snapshot, stamp: int, old: AgentArray | None = None) -> AgentArray:
    """The agents of a snapshot's first rollout."""
    places, message = snapshot.agents[0].astype(float).tolist(), old
    if message is None or len(message.agents) != len(places):
        agents = [Agent(id=name) for name in agent_ids(len(places))]
        message = AgentArray(header=header(stamp, WORLD), agents=agents)
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, NANOSECONDS)
    known = snapshot.velocities
    velocities = [()] * len(places) if known is None else known[0].astype(float).tolist()
    for agent, place, velocity in zip(message.agents, places, velocities, strict=True):
        _set(agent.position, place)
        _set(agent.velocity, velocity)
        agent.has_velocity = known is not None
    return message


def _set(vector: Any, numbers: Sequence[float]) -> None:
    """Give a Point or a Vector3 up to three numbers; the rest are zero."""
    vector.x, vector.y, vector.z, *_ = *numbers, 0.0, 0.0, 0.0
