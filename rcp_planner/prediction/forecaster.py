"""Receding prediction from a tracker's frames, the same on a robot and from a recording."""

from dataclasses import replace

import numpy as np

from rcp_planner import plugins
from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.errors import BadInput, unknown_name
from rcp_planner.prediction.association import Associator, Track
from rcp_planner.prediction.kalman import Kalman
from rcp_planner.prediction.linear import ConstantVelocity
from rcp_planner.prediction.settings import MAX_HORIZON as MAX_HORIZON
from rcp_planner.prediction.settings import PredictionSettings as PredictionSettings
from rcp_planner.prediction.tubes import GRACE, TENTATIVE, Tubes
from rcp_planner.prediction.types import RECEDING, Forecast, Frame, Predictor

MAX_AGENTS = 2000
MAX_DISTANCE = 1e9  # metres from the origin; beyond it, a position is garbage


def make_predictor(settings: PredictionSettings) -> Predictor:
    """Build the named predictor. A plug-in is called with `dt`, `horizon` and `dim`."""
    dt, horizon, dim = settings.dt, settings.horizon, settings.dim
    if settings.predictor == "constant_velocity":
        return ConstantVelocity(dt, horizon, dim)
    if settings.predictor == "kalman":
        return Kalman(dt, horizon, dim, settings.position_noise, settings.acceleration_noise)
    if ":" not in settings.predictor:
        raise unknown_name("predictor", settings.predictor, ("constant_velocity", "kalman"))
    predictor: Predictor = plugins.load(settings.predictor)(dt=dt, horizon=horizon, dim=dim)
    return predictor


class Forecaster:
    """Gives agents stable ids, predicts them, and carries lost ones along their last prediction."""

    def __init__(self, settings: PredictionSettings) -> None:
        self._settings, self._widening = settings, settings.widening
        self._clear()
        self.spec = replace(self._predictor.spec, name=settings.name(self._predictor.spec.name))
        self._times = self.spec.times
        if self.spec.mode != RECEDING:
            raise BadInput(
                f"predictor {settings.predictor} is {self.spec.mode}; use a receding one"
            )

    def _clear(self) -> None:
        s = self._settings
        self._predictor = make_predictor(s)
        self._associator = Associator(s.match_distance, s.agent_speed, s.keep_lost, s.max_gap)
        self._paths: dict[str, Array] = {}  # the last prediction of each lost track
        self._latest: tuple[tuple[str, ...], Array] = (), np.zeros(0)  # of those last seen
        self._stamp: int | None = None

    def update(self, frame: Frame) -> Forecast | None:
        """Predict from `frame`, whose ids may be empty or repeated.

        A frame no later than the one before gives None, unless time went back by more than
        `max_gap`: then all is forgotten and the frame starts anew.
        """
        if len(frame.ids) > MAX_AGENTS:
            raise BadInput(f"{len(frame.ids)} agents at once; the limit is {MAX_AGENTS}")
        if not np.abs(frame.positions).max(initial=0.0) < MAX_DISTANCE:
            raise BadInput("an agent's position is not finite, or out of all range")
        if self._stamp is not None and frame.stamp <= self._stamp:
            if self._stamp - frame.stamp <= nanoseconds(self._settings.max_gap):
                return None
            self._clear()
        self._stamp = frame.stamp

        seen = self._associator.update(frame)
        names = tuple([track.name for track in seen])
        histories = tuple([f"{t.name}/{t.jumps}" if t.jumps else t.name for t in seen])
        shape = (len(seen), self.spec.horizon + 1, self.spec.dim)
        paths = np.asarray(
            self._predictor.predict(
                Frame(frame.stamp, histories, frame.positions, frame.velocities)
            )
        )
        if paths.shape != shape or not np.abs(paths).max(initial=0.0) < MAX_DISTANCE:
            self._clear()
            raise BadInput(f"the predictor must give finite positions of shape {shape}")

        lost, observed = self._still_avoided(frame.stamp), frame.positions
        earlier, before = self._latest
        self._latest = names, paths
        self._paths = {
            t.name: self._paths[t.name] if t.name in self._paths else before[earlier.index(t.name)]
            for t in lost
        }
        if lost:
            names += tuple(self._paths)
            paths = np.concatenate([paths, self._carried(frame.stamp, lost)])
            observed = np.concatenate([observed, np.full((len(lost), self.spec.dim), np.nan)])
        else:  # the predictor and the tracker may reuse their arrays
            paths, observed = paths.astype(np.float64), observed.astype(np.float64)
        tubes, reach = self._tubes(frame.stamp, seen + lost), self._settings.reach
        return Forecast(
            frame.stamp,
            names,
            paths,
            self.spec,
            observed,
            tubes,
            reach,
            frame.robot,
            frame.unstamped,
        )

    def _still_avoided(self, stamp: int) -> list[Track]:
        """The lost tracks. With widening tubes, a tentative one is soon let go.

        A false detection has no velocity, so its tube is wide, and must not stay for long.
        """
        lost = self._associator.lost
        if self._widening is None:
            return lost
        grace, tentative = stamp - nanoseconds(GRACE), nanoseconds(TENTATIVE)
        return [t for t in lost if t.stamp - t.since >= min(grace - t.stamp, tentative)]

    def _carried(self, stamp: int, lost: list[Track]) -> Array:
        """(lost, horizon + 1, dim): each one's last prediction, read from `stamp` on."""
        unseen = np.array([stamp - track.stamp for track in lost]) / NANOSECONDS
        place = (self._times + unseen[:, None]) / self.spec.dt
        before = np.minimum(place.astype(np.intp), self.spec.horizon - 1)
        paths, rows = np.array(list(self._paths.values())), np.arange(len(lost))[:, None]
        start = paths[rows, before]
        carried: Array = start + (paths[rows, before + 1] - start) * (place - before)[..., None]
        return carried

    def _tubes(self, stamp: int, tracks: list[Track]) -> Tubes | None:
        if self._widening is None:
            return None
        followed = np.array([track.stamp - track.since for track in tracks]) / NANOSECONDS
        unseen = np.array([stamp - track.stamp for track in tracks]) / NANOSECONDS
        return self._widening.tubes(self._times, followed, unseen)
