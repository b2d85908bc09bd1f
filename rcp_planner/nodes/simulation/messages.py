"""A simulated world's state as ROS messages."""

from geometry_msgs.msg import Point, Vector3
from nav_msgs.msg import Odometry

from rcp_planner.arrays import Array
from rcp_planner.msg import Agent, AgentArray
from rcp_planner.nodes.convert import BODY, WORLD, header, xyz
from rcp_planner.worlds.protocols import Snapshot, agent_ids


def odometry_message(state: Array, dim: int, stamp: int) -> Odometry:
    """A simulated ego, which never turns: position, or position and then velocity."""
    message = Odometry(header=header(stamp, WORLD), child_frame_id=BODY)
    message.pose.pose.position = Point(**xyz(state[:dim]))
    message.twist.twist.linear = Vector3(**xyz(state[dim:]))
    return message


def agents_message(snapshot: Snapshot, stamp: int) -> AgentArray:
    """The agents of a snapshot's first rollout."""
    agents = []
    for row, name in enumerate(agent_ids(snapshot.agents.shape[1])):
        agent = Agent(id=name, position=Point(**xyz(snapshot.agents[0, row])))
        if snapshot.velocities is not None:
            agent.velocity, agent.has_velocity = Vector3(**xyz(snapshot.velocities[0, row])), True
        agents.append(agent)
    return AgentArray(header=header(stamp, WORLD), agents=agents)
