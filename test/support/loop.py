"""A robot's calibration loop, fed with bare scores."""

import itertools

from rcp_planner.prediction.types import PredictorSpec
from rcp_planner.robot.calibration.assembly import make_robot_loop
from rcp_planner.scoring.rollout import Rollout

SPEC = PredictorSpec("constant_velocity", "receding", 0.1, 5, 2)
VALUES = {"r_max": 1.0, "kappa": 0.25, "rollouts": 29}
_ticks = itertools.count()


def new_loop(**values):
    return make_robot_loop(VALUES | values)[0]


def feed(loop, scores, seconds=10, **changes):
    """Book rollouts that start 10 s apart, under whatever is in force. Returns the offer after."""
    for score in scores:
        offer, start = loop.state.offer, next(_ticks) * 10**10
        fields = {"radius": offer.radius, "episode": offer.episode, "predictor": SPEC} | changes
        loop.add(Rollout(start, start + seconds * 10**9, score, **fields))
    return loop.state.offer
