"""Two ways in which people keep clear of each other, the walls and the robot."""

import numpy as np

from rcp_planner.worlds.corridor import floor
from rcp_planner.worlds.corridor.people import PERIOD, Person
from rcp_planner.worlds.corridor.walls import Walls
from rcp_planner.worlds.extras import require

MARGIN = 0.08  # m that everyone, the robot included, is taken to be wider than they are
FORESIGHT, WALL_FORESIGHT = 2.0, 0.5  # s
AGILITY = 2.5  # m/s², the most by which a built-in person changes velocity
URGENCY = 1.0  # the weight of a collision's nearness against missing the wished velocity
_RING = np.exp(2j * np.pi * np.arange(12) / 12)
_CHANGES = np.concatenate([[0], 0.2 * _RING, 0.5 * _RING, 1.0 * _RING])  # m/s, from the wish
_Body = tuple[complex, complex, float]  # position, velocity, and the distance to keep from it


def anticipate(
    people: list[Person],
    robot: complex,
    robot_velocity: complex,
    walls: Walls = floor.CORRIDOR_WALLS,
) -> list[complex]:
    """Everyone weighs velocities near their wish by how soon each would end in a collision."""
    bodies = [(p.position, p.velocity, 2 * (floor.PERSON_RADIUS + MARGIN)) for p in people]
    bodies.append((robot, robot_velocity, floor.PERSON_RADIUS + floor.ROBOT_RADIUS + 2 * MARGIN))
    chosen = {person: person.wish for person in people}
    if hindered := [person for person in people if _hindered(person, bodies, walls)]:
        chosen.update(zip(hindered, _weigh(hindered, bodies, walls), strict=True))
    changes = ((person.velocity, chosen[person] - person.velocity) for person in people)
    return [
        v + change * min(1.0, AGILITY * PERIOD / max(abs(change), 1e-9)) for v, change in changes
    ]


def _hindered(person: Person, bodies: list[_Body], walls: Walls) -> bool:
    """Whether their wish leads into anything. If not, no other velocity can weigh less."""
    here, wish, heed = person.position, person.wish, person.heed
    for place, velocity, reach in bodies if person.aware else bodies[:-1]:
        if 0 < (distance := abs(place - here)) < heed:
            relative = (wish - velocity) * (place - here).conjugate()
            if relative.real > 0 and abs(relative.imag) * distance < reach * abs(relative):
                return True
    ahead = here + wish * WALL_FORESIGHT
    return abs(walls.nearest(ahead) - ahead) < floor.PERSON_RADIUS + MARGIN


def _weigh(people: list[Person], bodies: list[_Body], walls: Walls) -> list[complex]:
    """The best velocity for each of `people`. The last of `bodies` is the robot."""
    places, velocities, reach = map(np.array, zip(*bodies, strict=True))
    heres, own, wishes = np.array([(p.position, p.velocity, p.wish) for p in people]).T[..., None]
    options = np.concatenate([wishes + _CHANGES, np.zeros((len(people), 1))], axis=1)

    offsets = (places - heres)[:, None]  # (people, 1, others)
    distances = np.abs(offsets)
    heeded = (distances > 0) & (distances < np.array([p.heed for p in people])[:, None, None])
    heeded[:, 0, -1] &= [person.aware for person in people]
    relative = options[..., None] - velocities  # (people, options, others)
    closing, room = (relative * offsets.conj()).real, distances**2 - reach**2
    spread = closing**2 - np.abs(relative) ** 2 * room
    meets = heeded & (closing > 0) & (spread > 0)
    times = room / np.where(meets, closing + np.sqrt(np.abs(spread)), 1.0)
    impact = 0.5 + closing / np.maximum(distances, 1e-9)  # so the cornered take the softest knock
    soon = 1 / np.maximum(times, PERIOD) - 1 / (2 * FORESIGHT)
    danger = np.where(meets, soon * impact, 0.0).max(axis=2)

    ahead = heres + options * WALL_FORESIGHT
    squeeze = np.maximum(floor.PERSON_RADIUS + MARGIN - walls.distances(ahead), 0.0)
    effort = np.abs(options - wishes) + 0.3 * np.abs(options - own)
    best = (effort + URGENCY * np.maximum(danger, 0.0) + 15 * squeeze).argmin(axis=1)
    return [complex(row[index]) for row, index in zip(options, best, strict=True)]


def orca(
    people: list[Person],
    robot: complex,
    robot_velocity: complex,
    walls: Walls = floor.CORRIDOR_WALLS,
) -> list[complex]:
    """ORCA (van den Berg, Guy, Lin and Manocha), from `pyrvo`. It takes the robot for a person."""
    heeding = _orca(people, [(robot, robot_velocity)], walls)
    if all(person.aware for person in people):
        return heeding
    choices = zip(people, heeding, _orca(people, [], walls), strict=True)
    return [seeing if person.aware else blind for person, seeing, blind in choices]


def _orca(
    people: list[Person], robots: list[tuple[complex, complex]], walls: Walls
) -> list[complex]:
    simulator = require("pyrvo", "orca").RVOSimulator()  # people come and go, and it removes none
    simulator.set_time_step(PERIOD)
    for wall in walls.segments:
        simulator.add_obstacle([_pair(end) for end in wall])
    simulator.process_obstacles()
    bodies = [
        (p.position, p.velocity, p.wish, p.heed, floor.PERSON_RADIUS, 1.2 * p.pace) for p in people
    ]
    bodies += [(place, v, v, 0.0, floor.ROBOT_RADIUS, 1.0) for place, v in robots]
    for place, velocity, wish, sight, radius, top in bodies:
        limits = sight, len(bodies), FORESIGHT, WALL_FORESIGHT, radius + MARGIN, top
        index = simulator.add_agent(_pair(place), *limits, _pair(velocity))
        simulator.set_agent_pref_velocity(index, _pair(wish))
    simulator.do_step()
    return [complex(v.x, v.y) for v in map(simulator.get_agent_velocity, range(len(people)))]


def _pair(point: complex) -> tuple[float, float]:
    return point.real, point.imag


STEPPERS = {"builtin": anticipate, "orca": orca}
