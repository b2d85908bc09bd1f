"""What a certified radius promises, in words. That depends on what was scored."""

from rcp_planner.prediction.tubes import WIDENING
from rcp_planner.prediction.types import PredictorSpec


def is_plain(predictor: PredictorSpec) -> bool:
    """Whether a covered rollout has everyone within the radius itself of their prediction."""
    return not (_has(predictor, WIDENING) or _has(predictor, "reach"))


def covered(predictor: PredictorSpec, who: str = "everyone") -> str:
    """What holds in a covered rollout, as a clause."""
    if _has(predictor, "reach"):
        who += " within reach of the robot"
    if _has(predictor, "approach"):
        return f"{who} comes no nearer to it than their tube allows"
    return f"{who} stays inside their tube"


def _has(predictor: PredictorSpec, setting: str) -> bool:
    return f" {setting}(" in predictor.name
