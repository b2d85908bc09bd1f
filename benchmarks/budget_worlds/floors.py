"""The counter's close calls and contacts on the simulated floors, set against the truth."""

import cmath
import zlib
from collections import Counter
from collections.abc import Mapping
from typing import Any

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.graphs.corridor import robot_values
from rcp_planner.study.corridor.baselines import Velocity
from rcp_planner.study.corridor.onboard import Calibrating
from rcp_planner.study.corridor.shift import EPOCH, PATIENCE, drive
from rcp_planner.worlds.corridor.topics import NOMINAL
from rcp_planner.worlds.corridor.trips import CLOSE, TOUCHING
from rcp_planner.worlds.corridor.world import FRAME, Corridor, CorridorSettings

MATCH = 1.0  # s between the starts of a true and a counted one, within which they are the same


class Onlooker(Calibrating):
    """The calibrator counts, but the controller's command goes straight to the base."""

    _command: Velocity | None = None

    def hear(self, topic: str, message: Any, now: int) -> None:
        """Take one of `topics`."""
        if topic == NOMINAL:
            self._command = message.linear.x, message.angular.z
        else:
            super().hear(topic, message, now)

    def decide(self, now: int) -> Velocity | None:
        """The controller's, once."""
        command, self._command = self._command, None
        return command


def matched(true: list[float], counted: list[float]) -> int:
    """How many of two lists of times pair up."""
    left, pairs = sorted(counted), 0
    for time in sorted(true):
        if near := [each for each in left if abs(each - time) <= MATCH]:
            left.remove(near[0])
            pairs += 1
    return pairs


def compare(
    floor: str, way: str, scene: Mapping[str, float], seed: int, trips: int
) -> Counter[Any]:
    """One life's figures. `way` is brake, steer or none; `scene` has `tracker_noise` at least."""
    given = {"avoidance": "brake" if way == "none" else way, "close_margin": CLOSE - TOUCHING}
    values = robot_values("", given | {"position_noise": scene["tracker_noise"]})
    values |= {**scene, "floor": floor}
    world = Corridor(CorridorSettings.pick(values), seed << 32 | zlib.crc32(floor.encode()))
    world.filmed, met, events = 0, set(), []
    robot = (Onlooker if way == "none" else Calibrating)(values, EPOCH)
    rule = robot.calibrator.loop.budget
    count = rule.count
    rule.count = lambda event: (events.append(event), count(event))

    def over() -> bool:
        base = world.base
        for person in world.crowd.people if world.steps % FRAME == 0 else ():
            way = (person.position - base.position) * cmath.rect(1.0, -base.yaw)
            if abs(way) < TOUCHING + 1 and base.speed * way.real >= 0.05 * abs(way):
                met.add(person.number)
        if world.follower is not None and world.trips[-1].time >= PATIENCE:
            world.give_up()
        return world.follower is None and len(world.trips) >= trips

    made = drive(world, robot, over)
    robot.calibrator.finish(EPOCH + round(world.time * NANOSECONDS))
    found = Counter({"trips": len(made), "people": len(met)})
    found["encounters"] = rule.claim.counts.encounters
    for kind, name in (("close call", "close_calls"), ("contact", "driven_contacts")):
        true = [incident.time for trip in made for incident in getattr(trip, name)]
        counted = [(each.stamp - EPOCH) / NANOSECONDS for each in events if each.kind == kind]
        pairs = matched(true, counted)
        found[kind, "true"], found[kind, "missed"] = len(true), len(true) - pairs
        found[kind, "made up"] = len(counted) - pairs
    return found
