"""Where a built-in scene starts."""

from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import Array
from rcp_planner.errors import BadInput
from rcp_planner.settings import Settings, setting

REACH = 1000.0  # metres from the origin within which a scene must lie


@dataclass(frozen=True)
class SceneSettings(Settings):
    """Positions in metres, as [x,y] or [x,y,z]. One that is left out is the scenario's own."""

    ego_start: tuple[float, ...] | None = setting(
        None, "Where the ego starts, m.", low=-REACH, high=REACH
    )
    ego_goal: tuple[float, ...] | None = setting(
        None, "Where the ego is bound, m.", low=-REACH, high=REACH
    )
    agent_start: tuple[float, ...] | None = setting(
        None, "Where the agents start, one after another in one list, m.", low=-REACH, high=REACH
    )

    def over(self, default: "SceneSettings") -> "SceneSettings":
        """These settings, with `default` filling in those left out."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return SceneSettings(**{**vars(default), **given})

    def positions(self, dim: int) -> tuple[Array, Array, Array]:
        """The (dim,) start and goal of the ego, and the (agents, dim) starts of the agents."""
        start, goal, agents = (
            np.array(part or (), dtype=float)
            for part in (self.ego_start, self.ego_goal, self.agent_start)
        )
        for name, point in (("ego_start", start), ("ego_goal", goal)):
            if len(point) != dim:
                raise BadInput(f"{name} must be a list of {dim} numbers, not of {len(point)}")
        if len(agents) == 0 or len(agents) % dim:
            raise BadInput(f"agent_start must list {dim} numbers per agent, not {len(agents)}")
        return start, goal, agents.reshape(-1, dim)
