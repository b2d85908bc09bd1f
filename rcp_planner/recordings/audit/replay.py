"""Play a bag through the counter that the live calibrator uses."""

import math
from collections import Counter
from dataclasses import fields

import numpy as np

from rcp_planner.arrays import nanoseconds
from rcp_planner.control.footprint import Footprint
from rcp_planner.errors import BadInput
from rcp_planner.prediction.types import Frame
from rcp_planner.recordings.audit.coverage import GAP, OdometryWatch, Outlook, Watch
from rcp_planner.recordings.audit.inputs import Inputs, Values
from rcp_planner.recordings.audit.result import SLIGHT, Audit, Criteria
from rcp_planner.recordings.audit.sightings import Found, Predicted
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.sensors import Heard, Moved, Scanned
from rcp_planner.scoring.encounters.counter import EncounterCounter
from rcp_planner.scoring.encounters.events import MOST_INCIDENTS, Incident, Path
from rcp_planner.scoring.encounters.scans import ScanWitness

SCAN_PERIOD = nanoseconds(0.075)  # at the least between the scans that are used of one scanner
MOST_POINTS = 1000  # of the course of the counts
OVERHANG = 0.1  # m by which a scanner may stand out of the robot's outline
BACKWARDS = "the robot drove where no scanner looks ahead and 60° to each side"


def audit(bag: Bag, inputs: Inputs, values: Values, size_from: str) -> Audit:
    """Count, in bounded memory. Raises BadInput if nobody could have been seen at all."""
    criteria = Criteria(**{item.name: values[item.name] for item in fields(Criteria)})
    replay, sensors, people = _Replay(bag, inputs, criteria), inputs.sensors, inputs.people
    replay.run()
    if not replay.frames:
        causes = sensors.warnings or [f"nothing on {', '.join(people.topics)} lists people"]
        raise BadInput("; ".join(["nobody could have been seen in it", *causes]))
    read = {"odometry": sensors.odometry, "people": people.words}
    if not isinstance(people, Found):
        read["scans"] = ", ".join(sensors.scans) or "none, so only the tracker's people count"
    unseen = Counter[str](replay.watch.unseen) + Counter[str](replay.odometry.unseen)
    warnings = [*bag.warnings, *inputs.warnings, *sensors.warnings, *people.warnings]
    return Audit(
        name=bag.name,
        counts=replay.counter.counts,
        course=replay.course,
        criteria=criteria,
        size_from=size_from,
        inputs=read,
        duration=bag.duration,
        watched=min(replay.watch.watched, replay.counter.counts.seconds),
        unseen=dict(unseen),
        doubts=[*inputs.doubts, *people.doubts, *replay.doubts],
        warnings=[warning for warning in warnings if warning != sensors.unplaced],
    )


class _Replay:
    """Our own bag is played as the calibrator heard it; another by its stamps, with fewer scans."""

    def __init__(self, bag: Bag, inputs: Inputs, criteria: Criteria) -> None:
        self._sensors, self._people = sensors, people = inputs.sensors, inputs.people
        self._as_live, self._scanning = isinstance(people, Predicted), isinstance(people, Found)
        y = criteria
        self.counter = EncounterCounter(
            Footprint(y.footprint), y.d_min, y.close_margin, y.crawl_speed, sensors.transforms
        )
        self._scanners, witnesses = inputs.scanners, {} if self._scanning else inputs.scanners
        self._witness = ScanWitness(witnesses, self.counter, sensors.mounts)
        running = [*sensors.scans, *(() if self._as_live else people.topics)]
        self.odometry, self._outlook = OdometryWatch(bag, sensors.odometry, running), Outlook()
        self._source = ", ".join(people.topics)
        self.watch = Watch(people.topics if self._scanning else [self._source])
        self._second = Watch(() if self._scanning else sensors.scans)
        self.frames, self._anyone = 0, False
        self.course = [(0, 0)]
        self._used: dict[str, int] = {}  # the stamp of each scanner's last scan that was
        self._overhang: dict[str, float] = {}  # m
        self._pictures: dict[Incident, tuple[Path, Path, Path]] = {}

    @property
    def doubts(self) -> list[str]:
        found = []
        if self._sensors.unplaced:
            found.append(f"{self._sensors.unplaced}, or give --scanner-pose")
        if self.counter.counts.seconds < GAP:
            found.append(f"the robot is never seen to move, by {self._sensors.odometry}")
        if not (self._anyone or self._scanning):
            found.append(f"nobody is ever listed on {self._source}, so the tracker may be dead")
        if sum(self._second.unseen.values()) > SLIGHT:
            found += [f"for {s:.1f} s, {cause}" for cause, s in self._second.unseen.items()]
        return found + [
            f"the scanner of {topic} is {metres:.2f} m outside the robot's outline, so the robot "
            "is larger than it is taken to be; give --footprint"
            for topic, metres in self._overhang.items()
            if metres > OVERHANG
        ]

    def run(self) -> None:
        sensors = self._sensors
        others = () if self._scanning else self._people.topics
        for event in sensors.events(others, as_logged=self._as_live):
            if isinstance(event, Moved):
                self._move(event)
                continue
            try:
                self._scan(event) if isinstance(event, Scanned) else self._sight(event)
            except BadInput as error:
                sensors.lose(event.topic, error)
        self.counter.finish()
        self._collect()
        self.odometry.close()
        self.watch.close(self.odometry.driven)
        if sensors.scans and not self._scanning:
            self._second.close(self.odometry.driven)
        for incident, paths in self._pictures.items():  # the counts keep only the latest
            incident.robot, incident.person, incident.walls = paths

    def _move(self, event: Moved) -> None:
        self.odometry.hear(event)
        self.counter.hear_motion(event.motion, event.stamp)
        self._witness.hear_motion(event.motion, event.stamp)
        self._people.hear_motion(event)
        self._collect()

    def _scan(self, event: Scanned) -> None:
        topic = event.topic
        if not self._as_live and 0 < event.stamp - self._used.get(topic, -math.inf) < SCAN_PERIOD:
            return
        self.odometry.check(event.stamp, event.logged)
        fresh, self._used[topic] = event.stamp != self._used.get(topic), event.stamp
        if topic not in self._overhang and event.view.located:
            place = np.array([complex(*event.view.sensor[:2])])
            self._overhang[topic] = float(self._scanners[topic].body.distance(place)[0])
        if not isinstance(self._people, Found):
            self._witness.hear(topic, event.message, event.logged)
            if fresh:
                self._second.hear(topic, self.odometry.driven)
            return
        frame = self._people.read(event)
        self.counter.hear_sweep(event.stamp, self._people.sweep(event, self.counter.near))
        if frame is not None:
            self._count(frame)
        if self._outlook.covers(event):
            self.watch.hear(topic, self.odometry.driven)
        else:
            self.watch.blame(BACKWARDS)

    def _sight(self, event: Heard) -> None:
        if (frame := self._people.read(event)) is not None:
            self.odometry.check(frame.stamp, event.logged)
            self._count(frame)
            self.watch.hear(self._source, self.odometry.driven)

    def _count(self, frame: Frame) -> None:
        self.counter.hear_frame(frame, self._people.fixed)
        self.frames, self._anyone = self.frames + 1, self._anyone or bool(frame.ids)
        self._collect()

    def _collect(self) -> None:
        if not (events := self.counter.collect()):
            return
        for each in (event.incident for event in events if event.incident):
            self._pictures.setdefault(each, (each.robot, each.person, each.walls))
        while len(self._pictures) > MOST_INCIDENTS:
            del self._pictures[next(iter(self._pictures))]
        counts, course = self.counter.counts, self.course
        if len(course) > 1 and course[-2][1] == course[-1][1] == counts.close_calls:
            course.pop()
        course.append((counts.encounters, counts.close_calls))
        if len(course) > MOST_POINTS:
            del course[1:-1:2]
