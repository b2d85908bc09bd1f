"""The choice of how to avoid people, and the settings of `brake` and `steer`."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from rcp_planner.control.footprint import Footprint
from rcp_planner.errors import BadInput
from rcp_planner.settings import Settings, setting

EVADE, BRAKE, STEER = "evade", "brake", "steer"


@dataclass(frozen=True)
class AvoidanceSettings(Settings):
    """How a robot gives way, and the shape that it has."""

    avoidance: str | None = setting(
        None,
        "brake slows on the controller's arc; steer goes round people; evade, which is taken if "
        "this is unset, moves in any direction.",
        choices=(BRAKE, STEER, EVADE),
    )
    open_space: bool = setting(False, "There are no walls, so steer needs no scan or costmap.")
    footprint: tuple[float, ...] = setting(
        (),
        "The robot's outline, as [radius] or as corners [x1, y1, x2, y2, ...] in its own frame, "
        "m. If given, d_min counts from this outline.",
        low=-100,
        high=100,
    )
    min_turning_radius: float = setting(
        0.0, "Unicycle: the tightest turn of a car-like base, m.", low=0, high=1000
    )
    dodge: bool = setting(
        True, "Let steer move, as best effort, out of the way of someone who would walk into it."
    )
    v_sideways: float | None = setting(
        None, "Holonomic base: further bound on the speed sideways, m/s.", low=1e-3
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "footprint", _flat(self.footprint))
        super().__post_init__()
        Footprint(self.footprint)
        if not self.predictive and self.v_sideways:
            raise BadInput("v_sideways is for brake and steer; set avoidance, or leave it out")
        if not self.predictive and (self.footprint or self.min_turning_radius):
            raise BadInput(
                "evade heeds neither footprint nor min_turning_radius; set avoidance to brake or "
                "steer, or leave them out"
            )

    @property
    def predictive(self) -> bool:
        """Whether `PredictiveFilter` does the avoiding, and not `SafetyFilter`."""
        return self.avoidance in (BRAKE, STEER)


def _flat(outline: object) -> object:
    """Also take a bare radius, and pairs of corners as Nav2 writes them."""
    if outline is None:
        return ()
    if isinstance(outline, str):
        return outline.translate(str.maketrans("", "", "[]()"))
    if isinstance(outline, Real):
        return (outline,)
    if isinstance(outline, list | tuple | np.ndarray):
        rows = (row if isinstance(row, list | tuple | np.ndarray) else [row] for row in outline)
        return tuple(number for row in rows for number in row)
    return outline
