"""How well and how fast people are found in simulated scans.

./run python benchmarks/scan_tracker.py [FIRST_SEED [ROOMS]]

Seeds below 100 were used in choosing the tracker's constants.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

import numpy as np
from support.legs import DENSE, TURTLEBOT, Person, Room, Sample, Scanner, box, drive, finder, follow
from support.obstacles import START

from rcp_planner.perception.obstacles.layer import Layer, merge
from rcp_planner.perception.odometry import read_motion
from rcp_planner.perception.poses import Poses
from rcp_planner.prediction.types import STILL
from rcp_planner.worlds.corridor import sensors
from rcp_planner.worlds.corridor.floors.catalogue import GROUPS
from rcp_planner.worlds.corridor.people import STANDING
from rcp_planner.worlds.corridor.topics import NOMINAL, ODOM, SCAN, Topics
from rcp_planner.worlds.corridor.world import Corridor, CorridorSettings

SCANNERS = {
    "360 beams, 5 Hz, 3.5 m, shins": TURTLEBOT,
    "720 beams, 10 Hz, shins": Scanner(),
    "720 beams, 10 Hz, waist": Scanner(waist=True),
    "1,080 beams, 40 Hz, 270°, shins": DENSE,
    "360 beams, 10 Hz, noise of 3 cm, shins": Scanner(360, noise=0.03, dropped=0.05),
}
SECONDS, FLOOR_SECONDS = 24.0, 60.0
IN_VIEW = 3  # returns on a person
NEAR, FOUND, EXACT, PHANTOM = 4.0, 0.5, 0.15, 2.0  # m


def there_and_back(rng):
    """Along y = 0, a turn on the spot, and back."""
    speed, turning = rng.uniform(0.3, 1.0), rng.uniform(0.6, 1.5)
    out = 7 / speed
    period = out + np.pi / turning
    return lambda t: (speed, 0.0) if t % period < out else (0.0, turning)


def furnished(rng) -> Room:
    """Tables, chairs and boxes on both sides of the robot's lane, a railing and a pane of glass."""
    room, side = Room(), rng.choice([-1, 1])
    for _ in range(10):
        centre = complex(rng.uniform(-6, 6), rng.choice([-1, 1]) * rng.uniform(1.4, 4))
        turn, kind = rng.uniform(0, np.pi), rng.integers(3)
        size = (1.2 + 0.7j, 0.42 + 0.42j, complex(*rng.uniform(0.3, 0.9, 2)))[kind]
        if kind == 2:
            room.walls += box(centre, size, turn)
        else:
            room.posts += [(at, (0.025, 0.012)[kind]) for at, _ in box(centre, size, turn)]
    bars = np.arange(-4, 0, rng.uniform(0.1, 0.15)) + 1j * side * rng.uniform(0.8, 1.6)
    room.posts += [(bar, 0.01) for bar in bars]
    room.glass = [tuple(np.array([0.5, 3.5]) - 1j * side * rng.uniform(0.8, 1.6))]
    return room


def walkers(rng, count: int) -> list[Person]:
    """Straight through the room and its walls, at any time and in any direction."""
    people = []
    for _ in range(count):
        velocity = rng.uniform(0.6, 1.6) * np.exp(2j * np.pi * rng.random())
        passing = complex(rng.uniform(-4, 4), rng.uniform(-3, 3))
        start = passing - velocity * rng.uniform(2, SECONDS)
        people.append(Person(start, velocity, leg=rng.uniform(0.05, 0.075)))
    return people


def trip(scanner: Scanner, seed: int, people: int):
    rng = np.random.default_rng(seed)
    room = replace(furnished(rng), people=walkers(rng, people))
    return drive(room, SECONDS, scanner, there_and_back(rng), -3.5 + 0j, seed)


def on_floor(floor: str, seed: int, people: bool):
    """The simulator's robot, which stops for nobody, with legs and with drifting odometry."""
    settings = CorridorSettings(floor=floor, legs=True, drift=0.02, people_per_minute=8 * people)
    world = Corridor(settings, seed)
    topics, poses = Topics(world, START, (ODOM, SCAN, NOMINAL)), Poses()
    while world.time < FLOOR_SECONDS:
        world.step()
        for topic, message in topics.due():
            if topic == NOMINAL:
                world.command(message.linear.x, message.angular.z)
            elif topic == ODOM:
                poses.hear(read_motion(message), topics.now)
            else:
                base, crowd = world.base, world.crowd.people
                turns = np.exp(1j * (base.yaw + sensors.ANGLES))
                ends = base.position + np.clip(message.ranges, 0, 99) * turns
                legs = np.array([sensors.legs_of(person) for person in crowd]).reshape(-1, 2, 1)
                returns = (np.abs(ends - legs) < sensors.LEG_RADIUS + 0.03).any(axis=1).sum(axis=1)
                places = world.odometry.from_floor(np.array([p.position for p in crowd], complex))
                walking = {p.number: abs(p.velocity) > STANDING for p in crowd}
                motion = poses.at(topics.now)
                yield Sample(world.time, topics.now, message, motion, places, returns, walking)


def among_walkers(runs) -> str:
    """A walker's first sight is the first scan in which they walk in view and within 4 m.

    Those who were in view before that may be known already, so the others' delay is given too.
    """
    errors, delays, sudden, strays = [], [], [], []
    for samples in runs:
        first, reported, glimpsed = {}, {}, {}
        for sample, found in follow(samples):
            places, here = np.array(list(found.values())), sample.view.position
            seen = (sample.returns >= IN_VIEW) & (np.abs(sample.people - here) <= NEAR)
            for row, (who, walks) in enumerate(sample.walking.items()):
                if sample.returns[row] >= IN_VIEW:
                    glimpsed.setdefault(who, sample.t)
                if seen[row] and (walks or who in first):
                    errors.append(np.abs(places - sample.people[row]).min(initial=np.inf))
                    first.setdefault(who, sample.t)
                    if errors[-1] <= FOUND:
                        reported.setdefault(who, sample.t)
            near = places[np.abs(places - here) <= PHANTOM, None]
            strays.append((np.abs(near - sample.people).min(axis=1, initial=np.inf) > FOUND).any())
        delays += [reported.get(who, np.inf) - t for who, t in first.items()]
        sudden += [reported.get(who, np.inf) - t for who, t in first.items() if glimpsed[who] == t]
    errors = np.array(errors)
    return (
        f"{np.isfinite(delays).sum()} of {len(delays)} | {np.mean(errors <= FOUND):.1%} | "
        f"{np.mean(errors <= EXACT):.1%} | {np.median(delays):.2f} | {np.median(sudden):.2f} | "
        f"{np.mean(strays):.1%}"
    )


def among_furniture(runs) -> str:
    scans = []
    for samples in runs:
        for sample, found in follow(samples, still=True):
            there = sample.people[:, None]  # some floors are never empty
            made_up = {n: at for n, at in found.items() if not (np.abs(there - at) <= FOUND).any()}
            near = [n for n, at in made_up.items() if abs(at - sample.view.position) <= PHANTOM]
            kinds = {name.startswith(STILL) for name in near}
            scans.append((False in kinds, True in kinds))
    return " | ".join(f"{share:.1%}" for share in np.mean(scans, axis=0))


def speed() -> str:
    """20 people walk to and fro within 5 m, and each scan goes to the tracker and to the grid."""
    rng, scanner, times = np.random.default_rng(0), Scanner(1080), []
    for _ in range(10):
        ways = np.exp(2j * np.pi * rng.random((20, 2)))
        middles = ways[:, 0] * rng.uniform(1, 4, 20)
        crowd = [Person(at - 2 * way, way) for at, way in zip(middles, ways[:, 1], strict=True)]
        people, layer = finder(), Layer(finder().scans["scan"])
        for sample in drive(Room(people=crowd), 4, scanner, lambda t: (0.3, 0.1)):
            view, start = sample.view, time.thread_time()
            people.hear("scan", sample.message, view, sample.stamp)
            count = len(people.people(sample.stamp, still=True).ids)
            middle = time.thread_time()
            layer.update(sample.message, sample.stamp, view, sample.people)
            merge([layer], view.window)
            if sample.t >= 1:
                times.append((1e3 * (middle - start), 1e3 * (time.thread_time() - middle), count))
    tracker, grid, count = np.mean(times, axis=0)
    return (
        f"1,080 beams among 20 people, {count:.0f} of them reported: {tracker:.2f} ms in the mean, "
        f"and {grid:.2f} ms into the grid; {tracker / grid:.2f} times as long"
    )


def main(first: int = 100, rooms: int = 8) -> None:
    seeds, floors = range(first, first + rooms), GROUPS["tuning"]
    print(
        "| scene | walkers reported | sightings reported | within 0.15 m | median delay, s | "
        "if new, s | phantoms among people | phantoms when empty | still shapes when empty |"
    )
    print("|---" * 9 + "|")
    for name, scanner in SCANNERS.items():
        busy = (trip(scanner, seed, 14) for seed in seeds)
        empty = (trip(scanner, seed, 0) for seed in seeds)
        print(f"| {name} | {among_walkers(busy)} | {among_furniture(empty)} |", flush=True)
    busy = (on_floor(floor, first, True) for floor in floors)
    empty = (on_floor(floor, first, False) for floor in floors)
    print(f"| {len(floors)} floors | {among_walkers(busy)} | {among_furniture(empty)} |")
    print(f"\n{speed()}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
