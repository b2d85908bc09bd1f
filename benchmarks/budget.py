"""Whether the budget rule keeps its claim, and how near its counts are to the truth.

    ./run python benchmarks/budget.py [bound] [noise] [doorways] [harmless] [counts]
        [--scale 1] [--seed 0]

Each part prints a table; with none named, all run. `--scale` multiplies the lives and the trips.
The robot is that of config/examples/differential_drive.yaml. The exit code is 1 if a target is
missed.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache, partial

from budget_worlds import crowds
from budget_worlds.floors import compare
from budget_worlds.lane import Lane, Record

from rcp_planner.graphs.corridor import robot_values

CROWDS = {
    "hostile": partial(crowds.hostile, waves=24),
    "hostile, three abreast": partial(crowds.mob, waves=20),
    "changes by the minute": partial(crowds.changing, waves=35, period=60),
    "changes by the hour": partial(crowds.changing, waves=35, period=3600),
}
RESTARTS = 30.0  # s of activity between them, on average
BUSY = ("narrow", "door", "side_doors", "corner", "hall", "chat")  # of the tuning floors
Crowd = Callable[[Lane], crowds.Waves]
Row = dict[str, object]


@cache
def example(least: bool = False) -> dict[str, object]:
    """The robot's parameters. With `least` it starts from r_min, where it has most to lose."""
    values = robot_values("", {"avoidance": "brake"})
    return values | {"r_start": values["r_min"]} if least else values


def lives(crowd: Crowd, seeds: Iterable[int], least: bool = False, **options) -> list[Record]:
    """One for each seed. `options` are the lane's."""
    lanes = (Lane(example(least), seed, **options) for seed in seeds)
    return [lane.live(crowd(lane)) for lane in lanes]


def slack() -> float:
    """B, with one close call under way."""
    return Lane(example(), 0).budget.slack


def against_bound(found: list[Record]) -> Row:
    """The worst stretch of any life, and the lives with a stretch beyond the bound."""
    row, bound = {"lives": len(found), "restarts": sum(life.restarts for life in found)}, slack()
    row["encounters"] = sum(life.counted.encounters for life in found)
    for name in ("counted", "true"):
        tallies = [getattr(life, name) for life in found]
        row[f"{name} close calls"] = sum(tally.close_calls for tally in tallies)
        row[f"worst {name}"] = round(max(tally.worst for tally in tallies), 1)
        row[f"over, {name}"] = sum(tally.worst > bound for tally in tallies)
    return row | {"unwatched": sum(life.unwatched for life in found)}


class Parts:
    """Each gives the rows of its table, and notes the targets that it misses."""

    def __init__(self, scale: float, seed: int) -> None:
        self._scale, self._seed, self._used = scale, seed, 0
        self.missed: list[str] = []

    def bound(self) -> Iterable[Row]:
        """C − b n in every stretch, from r_min, with restarts and 5 cm of noise."""
        ways = [(name, False, True, 125) for name in CROWDS] + [("hostile", True, True, 3)]
        ways += [(name, False, False, 8) for name in CROWDS] + [("hostile", True, False, 2)]
        for name, filtered, slowing, count in ways:
            options = {"filtered": filtered, "slowing": slowing, "restarts": RESTARTS}
            row = against_bound(lives(CROWDS[name], self._seeds(count), True, **options))
            if slowing:
                self._expect(not row["over, counted"], f"{name}: the counts keep the bound")
                self._expect(not row["over, true"], f"{name}: the truth keeps the bound")
            else:
                self._expect(row["over, true"], f"{name}: the bound fails without slowing")
            yield {"crowd": name, "filter": filtered, "slowing": slowing, **row}

    def noise(self) -> Iterable[Row]:
        """The same with no restarts, for crowds that come well into the margin and only just."""
        for crowd in (crowds.hostile, crowds.grazing):
            for noise in (0.05, 0.1):
                found = lives(partial(crowd, waves=40), self._seeds(10), True, noise=noise)
                row = against_bound(found)
                self._expect(not row["over, counted"], "the counts keep the bound under noise")
                del row["restarts"], row["unwatched"]
                yield {"crowd": crowd.__name__, "noise, m": noise, **row}

    def doorways(self) -> Iterable[Row]:
        """Thirty people step out in front of the real filter: from the start, or once certified."""

        def later(lane: Lane) -> crowds.Waves:
            while not lane.calibrator.offer.certified and lane.time < 1000:
                yield crowds.passers(lane, 10)
            before.append(lane.record.true.encounters)
            yield from crowds.doorways(lane, 30)

        for name, crowd in (("cold", partial(crowds.doorways, waves=30)), ("certified", later)):
            before: list[int] = []
            found = lives(crowd, self._seeds(2), filtered=True)
            starts = before or [0] * len(found)
            slowed = [x.slowed_at and x.slowed_at - n for x, n in zip(found, starts, strict=True)]
            certified = [sum(life.contacts) for life in found]
            self._expect(all(n and n <= 10 for n in slowed), f"{name}: slows within ten")
            self._expect(before or not any(certified), "is not certified while it runs into people")
            yield {
                "start": name,
                "people until it slowed": slowed,
                "close calls": [life.true.close_calls for life in found],
                "contacts": [len(life.contacts) for life in found],
                "of them certified": certified,
            }

    def harmless(self) -> Iterable[Row]:
        """Passers-by who keep 0.9 m or more from the lane."""
        for filtered, noise, hours in ((False, 0.05, 2), (False, 0.1, 2), (True, 0.05, 0.5)):
            crowd = partial(crowds.harmless, seconds=3600 * max(hours * self._scale, 0.25))
            (life,) = lives(crowd, self._seeds(0), noise=noise, filtered=filtered)
            share = sum(life.certified) / max(1, len(life.certified))
            self._expect(share >= 0.95 and life.certified_at <= 100, "is certified, and stays so")
            yield {
                "filter": filtered,
                "noise, m": noise,
                "people until certified": life.certified_at,
                "hours since": round(len(life.certified) / 36000, 2),
                "certified, %": round(100 * share, 1),
                "people": life.true.encounters,
                "encounters": life.counted.encounters,
                "counted close calls": life.counted.close_calls,
            }

    def counts(self) -> Iterable[Row]:
        """True, missed and made-up ones, on the busier floors at twice their traffic."""
        for way, trips in (("none", 8), ("steer", 2)):
            for noise in (0.05, 0.1):
                scene = {"tracker_noise": noise, "people_per_minute": 16}
                count = max(1, round(trips * self._scale))
                found = sum((compare(f, way, scene, self._seed, count) for f in BUSY), Counter())
                row = {name: found[name] for name in ("trips", "people", "encounters")}
                for kind in ("close call", "contact"):
                    row[f"{kind}s"] = found[kind, "true"]
                    row |= {f"{kind}s {word}": found[kind, word] for word in ("missed", "made up")}
                yield {"way": way, "noise, m": noise, **row}

    def _seeds(self, count: int) -> range:
        first = self._seed * 10**6 + self._used
        self._used += (count := max(1, round(count * self._scale)))
        return range(first, first + count)

    def _expect(self, met: object, target: str) -> None:
        self.missed += [] if met else [target]


def main() -> int:
    """Print the tables in Markdown."""
    names = [name for name in vars(Parts) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(names))
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=0)
    arguments, missed = parser.parse_args(), []
    if unknown := set(arguments.parts) - set(names):
        parser.error(f"no part is called {min(unknown)}; choose from {', '.join(names)}")
    print(f"B = {slack():.2f}")
    for name in arguments.parts or names:
        parts, start = Parts(arguments.scale, arguments.seed), time.process_time()
        print(f"\n{name}: {getattr(parts, name).__doc__}\n")
        for number, row in enumerate(getattr(parts, name)()):
            if not number:
                print("|", " | ".join(row), "|\n|" + "---|" * len(row))
            words = ({True: "yes", False: "no"}[v] if type(v) is bool else v for v in row.values())
            print("|", " | ".join(str(word).strip("[]") for word in words), "|", flush=True)
        print(f"\n{time.process_time() - start:.0f} s of CPU")
        missed += parts.missed
    for target in missed:
        print(f"MISSED: {target}")
    return int(bool(missed))


if __name__ == "__main__":
    raise SystemExit(main())
