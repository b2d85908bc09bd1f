"""A differential drive crosses a replay of the real people in UCY's crowds_zara01.txt.

The data are by Lerner, Chrysanthou and Lischinski (2007). Recorded people do not react.

python benchmarks/zara_crossings.py PATH/crowds_zara01.txt
"""

import argparse
import itertools
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from rcp_planner import PredictiveFilter, RcpError, conformal_quantile
from rcp_planner.arrays import nanoseconds
from rcp_planner.control.avoidance import AvoidanceSettings
from rcp_planner.control.models import advance
from rcp_planner.control.safety_filter import SafetyFilter
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.types import Forecast, Frame
from rcp_planner.recordings.tables.table import Table, TableSettings
from rcp_planner.recordings.tracks import Track
from rcp_planner.robot.prediction_setup import robot_prediction
from rcp_planner.scoring.rollout import Rollout, whole_scores
from rcp_planner.scoring.scorer import Event, RolloutScorer
from rcp_planner.worlds.orca import ARRIVED, CRUISE, DT, FILTER, Driver

PREDICTION = PredictionSettings(dt=0.4, horizon=2, stable_ids=True)  # the recording's own rate
TICKS = round(PREDICTION.dt / DT)  # of the filter, to one frame
PATIENCE = round(40.0 / DT)  # ticks, after which a crossing is given up
EARLIER, LATER, SPLIT = 60, 120, 0.45  # crossings to calibrate and to test on; share of the time
LANES, KERBS = (3.0, 12.0), (1.0, 9.0)  # m: the range of x in which to cross, and from y to y
ROBOT = replace(FILTER, tracking_error=0.0)  # the ORCA scene's, with wheels that do not lag
# brake and steer work their horizon and reach out, from a prediction's greatest age and the stop.
WIDENING = robot_prediction(
    asdict(ROBOT)
    | {"dt": PREDICTION.dt, "rate": 1 / DT, "agents_timeout": PREDICTION.dt + 2 * DT}
    | {"avoidance": "steer", "tube": "widening", "rule": "confirm", "stable_ids": True}
)


@dataclass(frozen=True)
class Crossing:
    rollout: Rollout
    time: float  # to the goal, s; infinite if given up
    collided: bool
    drove_into: bool  # moving towards the person at 0.1 m/s or more, at the first contact
    surprised: bool  # someone was first reported, or the robot started, inside their tube


class Replay:
    """The people, and the forecasts made from the frames up to each instant."""

    def __init__(self, tracks: list[Track], confirmed: bool, way: str = "evade") -> None:
        """A `confirmed` track is reported from its second sighting, and so with a velocity."""
        self.way, self.prediction = way, PREDICTION if way == "evade" else WIDENING
        first, last = min(t.stamps[0] for t in tracks), max(t.stamps[-1] for t in tracks)
        self.stamps = np.arange(first, last + 1, nanoseconds(DT))
        self.people = np.stack(  # (ticks, people, 2); NaN while out of view
            [
                [np.interp(self.stamps, t.stamps, axis, np.nan, np.nan) for axis in t.positions.T]
                for t in tracks
            ]
        ).transpose(2, 0, 1)
        sightings = self.people[::TICKS]
        self.velocities = np.diff(sightings, axis=0, prepend=np.nan) / PREDICTION.dt
        forecaster, self.forecasts = Forecaster(self.prediction), []
        for stamp, now, moves in zip(self.stamps[::TICKS], sightings, self.velocities, strict=True):
            rows = np.flatnonzero(np.isfinite((moves if confirmed else now)[:, 0]))
            frame = Frame(int(stamp), tuple(map(str, rows)), now[rows], moves[rows])
            self.forecasts.append(forecaster.update(frame))

    def cross(self, first: int, lane: float, back: bool, radius: float | None) -> Crossing:
        """Cross from the tick `first` on; with no `radius`, the nominal command goes unfiltered."""
        start, end = KERBS[::-1] if back else KERBS
        state, command = np.array([lane, start, np.pi / 2 * np.sign(end - start)]), np.zeros(2)
        driver = Driver(np.array([lane, end]), CRUISE, ROBOT.u_max, ROBOT.d_min)
        safety, known, places = SafetyFilter.from_settings(ROBOT, 2, DT), (), []
        if self.way != "evade":
            safety = PredictiveFilter.from_settings(ROBOT, AvoidanceSettings(self.way, True), DT)
        time, collided, drove_into, surprised = np.inf, False, False, False
        for tick in range(first, first + PATIENCE):
            places.append(state[:2])
            offsets = self.people[tick] - state[:2]
            touching = offsets[np.linalg.norm(offsets, axis=1) < ROBOT.d_min]
            if len(touching) and not collided:
                velocity = command[0] * np.array([np.cos(state[2]), np.sin(state[2])])
                towards = touching @ velocity / np.linalg.norm(touching, axis=1)
                collided, drove_into = True, towards.max() >= 0.1
            if np.linalg.norm(state[:2] - driver.goal) < ARRIVED:
                time = (tick - first) * DT
                break
            forecast: Forecast = self.forecasts[tick // TICKS]
            times = np.arange(tick % TICKS, self.prediction.horizon * TICKS + 1) * DT
            predicted, radii = forecast.tubes_at(radius or 0.0, times)
            inside = np.linalg.norm(predicted[:, 0] - state[:2], axis=1) < ROBOT.d_min + radii[:, 0]
            surprised |= inside[[name not in known for name in forecast.ids]].any()
            known, nominal = forecast.ids, driver.command(tick, state)
            avoided = [] if radius is None else predicted
            tubes = radius or 0.0 if self.way == "evade" else radii
            command = safety.step(state, nominal, avoided, tubes, command).command
            state = advance(ROBOT.model, state, command, DT)
        return Crossing(self._score(first, places), time, collided, drove_into, surprised)

    def _score(self, first: int, places: list[np.ndarray]) -> Rollout:
        scorer, last = RolloutScorer.from_settings(self.prediction), first + len(places) - 1
        scorer.hear_event(Event(int(self.stamps[first]), "start"))
        scorer.hear_event(Event(int(self.stamps[last]), "end"))
        frames = self.forecasts[first // TICKS : last // TICKS + self.prediction.horizon + 2]
        for frame, forecast in enumerate(frames):
            place = places[min(frame * TICKS, len(places) - 1)]
            scorer.hear_forecast(replace(forecast, robot=place))
        (rollout,) = scorer.finish()
        return rollout

    def crossings(self, part: tuple[float, float], count: int, radius: float | None) -> list:
        """`count` crossings, evenly spread, that lie wholly in a `part` of the recording."""
        low, high = (round(share * (len(self.forecasts) - 2)) for share in part)
        frames = np.linspace(low, high - PATIENCE // TICKS, count).astype(int)
        lanes = np.random.default_rng(count).uniform(*LANES, count)
        return [self.cross(frames[i] * TICKS, lanes[i], i % 2 == 1, radius) for i in range(count)]


def row(name: str, radius: float | None, crossings: list[Crossing]) -> str:
    scores = np.array(whole_scores([each.rollout for each in crossings]))
    times = np.array([each.time for each in crossings])
    surprised = [each for each in crossings if each.surprised]
    cells = [
        name,
        "" if radius is None else f"{radius:.2f}",
        "" if radius is None else f"{np.sum(scores <= radius)} of {len(scores)}",
        f"{sum(c.collided for c in crossings)} ({sum(c.drove_into for c in crossings)})",
        f"{len(surprised)} ({sum(c.collided for c in surprised)})",
        f"{np.isfinite(times).sum()} of {len(times)}",
        f"{np.median(times):.1f}",
    ]
    return f"| {' | '.join(cells)} |"


def apart(crossings: list[Crossing]) -> int:
    """The most of `crossings` that share no time with each other."""
    count, free = 0, -np.inf
    for rollout in sorted((each.rollout for each in crossings), key=lambda r: r.end):
        if rollout.start >= free:
            count, free = count + 1, rollout.end
    return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    parser.add_argument("--ways", nargs="+", default=["evade", "brake", "steer"])
    arguments = parser.parse_args()
    (tracks,) = Table(arguments.path, TableSettings(fps=25)).runs()
    plain = Replay(tracks, confirmed=False)
    top = np.nanmax(np.linalg.norm(plain.velocities, axis=-1))
    worst = float(top) * PREDICTION.dt * PREDICTION.horizon
    print(f"The worst-case margin is {top:.2f} m/s, the top speed recorded, over the horizon.\n")
    print(
        "| filter | radius, m | in the tubes | collisions (robot closing) "
        "| a tube appeared on the robot (and collided) | reached the goal | median time, s |"
    )
    print("|---" * 7 + "|")
    later, notes = ((SPLIT, 1.0), LATER), []
    print(row("none", None, plain.crossings(*later, None)), flush=True)
    print(
        row("evade, with the worst-case margin", worst, plain.crossings(*later, worst)), flush=True
    )
    for way, confirmed in itertools.product(arguments.ways, (False, True)):
        replay = Replay(tracks, confirmed, way)
        name = f"{way}, people from {'second' if confirmed else 'first'} sight"
        earlier = replay.crossings((0.0, SPLIT), EARLIER, worst)
        radius = conformal_quantile(whole_scores([each.rollout for each in earlier]), 0.1, 0.05)
        tested = replay.crossings(*later, radius)
        print(row(name, radius, tested), flush=True)
        notes.append(
            f"{name}: at most {apart(earlier)} of the earlier crossings, and {apart(tested)} of "
            "the later ones, do not overlap in time."
        )
    print("", *notes, sep="\n")


if __name__ == "__main__":
    try:
        main()
    except RcpError as error:
        sys.exit(str(error))
