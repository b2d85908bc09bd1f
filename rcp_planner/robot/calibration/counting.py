"""The calibrator's work under the budget rule: count, and watch the premises of the claim."""

from contextlib import suppress
from typing import Any

from rcp_planner.arrays import nanoseconds
from rcp_planner.conformal.budget import BudgetSettings
from rcp_planner.control.avoidance import AvoidanceSettings
from rcp_planner.control.footprint import Footprint
from rcp_planner.control.reasons import NO_LATENCY, weak_base
from rcp_planner.control.settings import FilterSettings
from rcp_planner.errors import BadInput
from rcp_planner.perception.odometry import Motion
from rcp_planner.perception.transforms import TransformTree
from rcp_planner.prediction.types import Forecast, Frame
from rcp_planner.robot.assembly import Values, scanners
from rcp_planner.robot.calibration.rules.budget import BudgetRule
from rcp_planner.scoring.encounters.counter import EncounterCounter
from rcp_planner.scoring.encounters.hindsight import NOISE, Pose
from rcp_planner.scoring.encounters.scans import ScanWitness

SILENCE = nanoseconds(2.0)  # of an input, after which nobody can be said to be counting
OBEYING = nanoseconds(3.0)  # in which the filter must take up a radius, and the base slow down
REFRESH = nanoseconds(30.0)  # of driving with nothing to count, after which the hours are saved
TOO_LATE = "the tracker's frames do not come in time with odometry, so they cannot be judged"


class Counting:
    """Feeds the counter, and the rule from it. Stamps are nanoseconds by the ROS clock."""

    def __init__(self, values: Values, rule: BudgetRule, transforms: TransformTree) -> None:
        self._rule, self._saved = rule, 0.0
        self.counter = EncounterCounter(
            Footprint(AvoidanceSettings.pick(values).footprint),
            FilterSettings.pick(values).d_min,
            BudgetSettings.pick(values).close_margin,
            rule.budget.crawl,
            transforms,
            rule.claim.counts,
        )
        self.witness = ScanWitness(scanners(values), self.counter, transforms)
        self._heard: dict[str, int | None] = dict.fromkeys(
            ("odometry", "predictions", "filter_status", *self.witness.scanners)
        )
        self._doubts = {"age": "", "frame": "", "base": "", "filter": "", "speed": ""}
        self._since: dict[str, int] = {}  # from when the filter, or the base, has not obeyed

    def hear_motion(self, motion: Motion, stamp: int) -> None:
        """Take odometry."""
        self._heard["odometry"] = stamp
        self.counter.hear_motion(motion, stamp)
        self.witness.hear_motion(motion, stamp)
        limit = self._rule.loop.state.offer.speed_limit
        pose = Pose(0j, motion.yaw, complex(*motion.velocity[:2]), motion.yaw_rate)
        fast = limit is not None and self.counter.yardstick.fastest(pose) > limit + NOISE
        self._persists("speed", stamp, "the base does not keep to the speed limit" * fast)

    def hear_forecast(self, forecast: Forecast, frame: str) -> None:
        """Take the sighting in a forecast, which is in the fixed frame `frame`."""
        self._doubts["age"], self._doubts["frame"] = NO_LATENCY * forecast.unstamped, ""
        if forecast.observed is not None:
            self._heard["predictions"] = forecast.stamp
            try:
                sighting = Frame(forecast.stamp, forecast.ids, forecast.observed)
                self.counter.hear_frame(sighting, frame)
            except BadInput as error:
                self._doubts["frame"] = str(error)

    def hear_scan(self, topic: str, message: Any, now: int) -> None:
        """Take a LaserScan. One that cannot be used is as good as none."""
        with suppress(BadInput):
            self._heard[topic] = self.witness.hear(topic, message, now)

    def hear_status(self, stamp: int, status: Any) -> None:
        """Take a FilterStatus, or anything with its reason and radius."""
        self._heard["filter_status"], self._doubts["base"] = stamp, weak_base(status.reason)
        other = status.radius != self._rule.loop.state.offer.radius
        self._persists("filter", stamp, "the filter is using another radius" * other)

    def settle(self, now: int, unsaved: str, ended: bool = False) -> bool:
        """Bring the rule up to date, and say whether there is anything new to save."""
        rule, state, events = self._rule, self._rule.loop.state, self.counter.collect()
        for event in events:
            rule.count(event)
        silent = [name for name, at in self._heard.items() if at is None or abs(now - at) > SILENCE]
        doubts = [f"nothing is counted without {' and '.join(silent)}" * bool(silent)]
        doubts.append(TOO_LATE * (not silent and self.counter.behind))
        doubts += [*self._doubts.values(), "the counts are not being saved" * bool(unsaved)]
        lapse = "; ".join(filter(None, doubts))
        running = self.counter.under_way  # then a crash is charged as a close call at the restart
        due = abs(rule.claim.counts.seconds - self._saved) * 1e9 > REFRESH
        if not (events or ended or due or lapse != rule.lapse or running != state.running):
            return False
        rule.lapse, state.running, self._saved = lapse, running, rule.claim.counts.seconds
        state.journal.stamp = now
        rule.issue()
        return True

    def start_afresh(self, now: int, why: str) -> None:
        """Begin a new claim."""
        for event in self.counter.collect():  # which are the old claim's
            self._rule.count(event)
        self._rule.loop.state.journal.stamp = now
        self._rule.start_afresh(why)
        self.counter.counts = self._rule.claim.counts

    def _persists(self, name: str, stamp: int, doubt: str) -> None:
        if not doubt:
            self._since.pop(name, None)
        lasting = doubt and abs(stamp - self._since.setdefault(name, stamp)) > OBEYING
        self._doubts[name] = doubt if lasting else ""
