"""How agents are followed and predicted, and which tubes go round the predictions."""

from dataclasses import dataclass

from rcp_planner.errors import BadInput
from rcp_planner.prediction.approach import APPROACH, ERROR, Approach
from rcp_planner.prediction.tubes import CONSTANT, WIDENING, Widening
from rcp_planner.settings import Settings, setting

MAX_HORIZON = 1000


@dataclass(frozen=True)
class PredictionSettings(Settings):
    """How agents are followed and predicted in receding mode."""

    predictor: str = setting("constant_velocity", "constant_velocity, kalman or module:name.")
    dim: int = setting(2, "2 ignores z; 3 is for drones.", low=2, high=3)
    dt: float = setting(0.1, "Time between predicted positions, s.", low=0.001, high=60)
    horizon: int = setting(
        5,
        "Predicted steps. Under brake and steer, if unset, enough for the robot's stop.",
        low=1,
        high=MAX_HORIZON,
    )
    position_noise: float = setting(0.05, "Kalman: tracker's deviation, m.", low=0, strict=True)
    acceleration_noise: float = setting(
        0.7, "Kalman: change of an agent's velocity in 1 s, m/s.", low=0, strict=True
    )
    keep_lost: float = setting(0.5, "How long a lost agent is still avoided, s.", low=0, high=10)
    max_gap: float = setting(
        1.0, "Longest gap in a track that is interpolated, s.", low=0, high=3600, strict=True
    )
    match_distance: float = setting(
        0.5, "How near a new id must be to a lost agent to be taken for it, m.", low=0
    )
    agent_speed: float = setting(
        3.0, "Top speed of agents, for matching them and for the tubes of new tracks, m/s.", low=0
    )
    tube: str = setting(
        CONSTANT,
        "constant has the radius at every step. widening grows to it at the horizon, and adds "
        "allowances for young and lost tracks.",
        choices=(CONSTANT, WIDENING),
    )
    tube_start: float = setting(
        0.2, "Widening: the tube's width now, as a share of the radius.", low=0.01, high=1
    )
    reach: float | None = setting(
        None,
        "Score only agents who come this near the robot, m. If unset, everyone is scored, but "
        "brake and steer work it out under the confirm rule.",
        low=0,
        high=1e6,
        strict=True,
    )
    score: str = setting(
        ERROR,
        "What a tube must hold: the whole error of a prediction, or only its approach, the part "
        "that brings the agent nearer to the robot. Without reach, or under evade, a robot "
        "scores the whole error.",
        choices=(ERROR, APPROACH),
    )
    robot_bounds: tuple[float, ...] = setting(
        (),
        "For approach in a recording: the four numbers in the robot's signature. A robot works "
        "them out.",
        low=0,
    )
    tracker_latency: float | None = setting(
        None,
        "How old a tracker's message without a stamp is when it arrives, s. Such a tracker is "
        "not certified without it.",
        low=0,
        high=10,
    )
    stable_ids: bool | None = setting(
        None,
        "Nobody ever returns under a new id, as in annotated data or motion capture. If unset, "
        "false, but a table is judged by its tracks.",
    )

    @property
    def widening(self) -> Widening | None:
        """What shapes the tubes, unless they are constant."""
        return Widening(self.tube_start, self.agent_speed) if self.tube == WIDENING else None

    @property
    def approach(self) -> Approach | None:
        """Where the robot can get to, if only approaches are scored."""
        if self.score != APPROACH:
            return None
        if len(self.robot_bounds) != 4 or self.reach is None or self.dim != 2:
            raise BadInput(
                "score approach needs dim 2, reach, and robot_bounds as [top speed, travel, d_min, "
                "body]; a robot works them out under brake or steer with the confirm rule"
            )
        return Approach(*self.robot_bounds)

    @property
    def shaped(self) -> bool:
        """Whether a forecast holds more than a Predictions message can carry."""
        return self.tube == WIDENING or self.reach is not None

    def name(self, predictor: str) -> str:
        """A predictor's name, with all else that its scores depend on."""
        words = [predictor]
        if self.widening is not None:
            words.append(self.widening.name)
        if self.reach is not None:
            words.append(f"reach({self.reach:.9g})")
        if self.approach is not None:
            words.append(self.approach.name)
        return " ".join(words)
