"""Play what was heard to the robot's own predictor and guard, and note why they would stop."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from rcp_planner.arrays import nanoseconds
from rcp_planner.check.capture import ODOMETRY, TWIST, TWIST_STAMPED, Capture, Sample
from rcp_planner.check.names import Names, Values
from rcp_planner.check.timing import stamp_of
from rcp_planner.errors import BadInput
from rcp_planner.graphs.graph import LaunchSettings
from rcp_planner.perception.odometry import read_motion
from rcp_planner.perception.tracker_frames import header_of
from rcp_planner.perception.tracker_presets import TF_TYPE
from rcp_planner.perception.trackers import TrackerSettings
from rcp_planner.perception.transforms import frame_name
from rcp_planner.prediction.types import Forecast
from rcp_planner.robot.assembly import make_guard
from rcp_planner.robot.inputs import read_command
from rcp_planner.robot.live_predictor import LivePredictor
from rcp_planner.robot.settings import GuardSettings

SETTLING = nanoseconds(0.5)  # after the last input has begun; any robot is stopped until then
LONGEST_START = nanoseconds(2.0)
MAX_TICKS = 5000
ON_THE_ROBOT = 0.15  # m
Handler = Callable[[Any, int, int], None]  # a message, the ROS time and the steady time


@dataclass
class Stops:
    """How often each cause came up. Causes that differ only in their figures are one."""

    trials: int = 0
    counts: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)

    def add(self, *causes: str) -> None:
        """Count one trial; an empty cause is none."""
        self.trials += 1
        for cause in filter(None, causes):
            kind = re.sub(r"-?\d[\d.e+-]*", "#", cause)
            self.counts[kind] += 1
            self.examples[kind] = cause

    def shares(self) -> Iterator[tuple[str, float]]:
        """The last example of each cause, and its share of the trials; the commonest first."""
        return ((self.examples[kind], n / self.trials) for kind, n in self.counts.most_common())


class Rehearsal:
    """Runs on construction. Nothing is filtered, so only faults of the inputs are found.

    Attributes:
        stops: of the filter's ticks.
        refusals: of the nominal commands. A controller that is silent is merely idle.
        doubts: of the ticks too, about the obstacle data; they do not stop the robot.
        forecasts: all that the predictor made.
        on_robot: for each agent, at how many ticks it was where the robot is.
    """

    def __init__(self, capture: Capture, values: Values) -> None:
        """Raises BadInput for settings that the nodes would refuse."""
        self._capture, self._names = capture, Names.of(values)
        self._simulated = LaunchSettings.pick(values).use_sim_time
        self._settings, self._tracker = GuardSettings.pick(values), TrackerSettings.pick(values)
        self._guard = make_guard(values)
        self.predictor = LivePredictor.of(values, capture.start)
        self.stops, self.refusals, self.doubts = Stops(), Stops(), Stops()
        self.forecasts: list[Forecast] = []
        self.on_robot: Counter[str] = Counter()
        self._play()

    def _play(self) -> None:
        capture, events, begun = self._capture, [], self._capture.start
        for name, kinds, handler, needed in self._subscriptions():
            topic = capture.topics.get(self._names.resolve(name))
            if topic and topic.samples and (not kinds or topic.type in kinds):
                events += [(sample, handler) for sample in topic.samples]
                begun = max(begun, topic.samples[0].received) if needed else begun
        span = capture.end - capture.start
        first = min(begun, capture.start + LONGEST_START) + SETTLING
        period = max(nanoseconds(1 / self._settings.rate), span // MAX_TICKS)
        ticks = range(min(first, capture.end), capture.end + 1, period)
        events += [(Sample(tick, None), self._tick) for tick in ticks]
        for sample, handler in sorted(events, key=lambda event: event[0].received):
            now = capture.ros_time(sample.received, self._simulated)
            handler(sample.message, now, sample.received)

    def _subscriptions(self) -> Iterator[tuple[str, tuple[str, ...], Handler, bool]]:
        """Each topic, the types that it may have, its handler, and whether it must come."""
        for name in ("tf", "tf_static"):
            both = self._names.resolve(name) != self._names.resolve(f"/{name}")
            for topic in (f"/{name}", name)[: 1 + both]:
                yield topic, (TF_TYPE,), partial(self._transforms, topic), False
        yield "odom", (ODOMETRY,), self._odometry, True
        for topic, kind in self.predictor.topics.items():
            yield topic, (kind,), partial(self._agents, topic), True
        if beat := self._tracker.heartbeat_topic:
            yield beat, (), partial(self._agents, beat), True
        for topic, source in self._guard.walls.sources.items() if self._guard.walls else ():
            yield topic, (source.type,), partial(self._guard.hear_obstacles, topic), True
        yield "cmd_vel_nominal", (TWIST, TWIST_STAMPED), self._command, False

    def _transforms(self, topic: str, message: Any, now: int, steady: int) -> None:
        for tree in (self._guard.transforms, self.predictor.intake.transforms):
            tree.add(message, topic.endswith("static"), own=not topic.startswith("/"))

    def _odometry(self, message: Any, now: int, steady: int) -> None:
        self.predictor.hear_odometry(message, now, steady)
        try:
            motion = read_motion(message, self._settings.twist_frame)
        except BadInput as error:
            self._guard.odometry.reject(str(error), steady)
        else:
            self._guard.hear_motion(motion, stamp_of(message) or now, now, steady)

    def _agents(self, topic: str, message: Any, now: int, steady: int) -> None:
        try:
            if (forecast := self.predictor.read(topic, message, now, steady)) is not None:
                self._guard.hear_forecast(forecast, self.predictor.intake.fixed_frame, steady, now)
                self.forecasts.append(forecast)
        except BadInput as error:
            self._guard.predictions.reject(f"agents: {error}", steady)
        except Exception as error:  # a user's predictor may raise anything
            self._guard.predictions.reject(f"agents: the predictor failed with {error!r}", steady)

    def _command(self, message: Any, now: int, steady: int) -> None:
        header = header_of(message)
        try:
            command = read_command(getattr(message, "twist", message))
            frame = frame_name(header.frame_id) if header else ""
            self._guard.hear_command(command, frame, stamp_of(message) or now, steady, now)
            self._guard.nominal.get(now, steady)
        except BadInput as error:
            self.refusals.add(str(error))
        else:
            self.refusals.add()

    def _tick(self, _: None, now: int, steady: int) -> None:
        guard = self._guard
        if silence := self.predictor.silence(steady):
            guard.predictions.reject(silence, steady)
        # The guard names only the first fault, and the user wants them all.
        causes = [
            _cause(partial(entry.get, now, steady)) for entry in (guard.odometry, guard.predictions)
        ]
        if not any(causes):
            causes.append(_cause(partial(self._look_round, now, steady)))
        blindness, required = guard.obstacles(now, steady)[1], guard.walls and guard.walls.required
        self.stops.add(*causes, blindness if required else "")
        self.doubts.add("" if required else blindness, *guard.warnings)

    def _look_round(self, now: int, steady: int) -> None:
        motion, tubes = self._guard.surroundings(now, steady, steps=1)
        places = tubes.centres[:, 0]
        near = np.linalg.norm(places - motion.position[: places.shape[1]], axis=1) < ON_THE_ROBOT
        self.on_robot.update(
            name for name, here in zip(self.forecasts[-1].ids, near, strict=True) if here
        )


def _cause(attempt: Callable[[], object]) -> str:
    try:
        attempt()
    except BadInput as error:
        return str(error)
    return ""
