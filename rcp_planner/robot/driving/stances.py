"""The tubes under the budget rule, whose shape is free: no prediction is scored in them.

Most contacts come from counting on someone to walk on, who then stops or turns back. Most needless
stops come from a tracker's noise, which makes people who stand seem to set off.
"""

from dataclasses import dataclass, replace

import numpy as np

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.control.footprint import as_pairs, as_points
from rcp_planner.control.predictive.scene import Leeway
from rcp_planner.prediction.tubes import TENTATIVE, Tubes
from rcp_planner.prediction.types import Forecast

STOOD = nanoseconds(1.2)  # for which someone has kept to their spot, if they stand
SPOT, SETTING_OFF = 0.25, 0.45  # m from that spot, and m/s, at which they have left it
SHUFFLED = 0.4  # m from where they halted, at which someone very slow has left it too
JITTER = 0.06  # m from the spot, beyond which their tube grows to hold them
HABIT = 1.2  # s over which their spot, and their usual velocity, are averaged
STANDING = 0.12  # the share of the radius for someone who stands
STEADY = 1 / 6  # a steady walker's, for each second of horizon; one who swerves gets all of it
SWERVES = (0.15, 0.95)  # m/s from the usual velocity: a tracker's noise, and a full swerve
WALKERS_MARGIN = 0.3  # the share of close_margin that is added to a walker's tube


@dataclass(eq=False)
class _Stance:
    """A newcomer's usual velocity is zero, so a new walker is unsteady."""

    first: int  # stamps of their first and last sightings
    last: int
    stamp: int
    spot: complex
    since: int
    sightings: int = 1  # at the spot
    usual: complex = 0j
    swerve: float = 0.0  # m/s
    halted: complex | None = None  # their place at `since`

    def follow(self, stamp: int, place: complex, velocity: complex) -> None:
        share = min((stamp - self.stamp) / NANOSECONDS / HABIT, 1.0)
        self.stamp, self.usual = stamp, self.usual + (velocity - self.usual) * share
        self.swerve = max(abs(velocity - self.usual), self.swerve * (1 - share))
        self.halted = place if self.halted is None else self.halted
        left = abs(place - self.spot) > SPOT or abs(place - self.halted) > SHUFFLED
        if left or abs(velocity) > SETTING_OFF:
            self.spot, self.halted, self.since, self.sightings = place, place, stamp, 1
        else:
            self.sightings += 1
            self.spot += (place - self.spot) * max(share, 1 / self.sightings)


class Stances:
    """Follows who stands, who walks steadily, and where each would be if they stopped dead.

    Attributes:
        leeway: of the last forecast, in its frame.
    """

    def __init__(self, close_margin: float, crawl_speed: float) -> None:
        self._people: dict[str, _Stance] = {}
        nobody = np.zeros(0, dtype=bool)
        self.leeway = Leeway(np.zeros(0, dtype=complex), nobody, nobody, close_margin, crawl_speed)

    def shape(self, forecast: Forecast) -> Forecast:
        """The forecast with the tubes that the filter is to keep out of."""
        stamp, before, self._people = forecast.stamp, self._people, {}
        paths = as_points(forecast.positions)
        velocities = ((paths[:, 1] - paths[:, 0]) / forecast.spec.dt).tolist()
        seen = paths[:, 0] if forecast.observed is None else as_points(forecast.observed)
        rows = zip(forecast.ids, paths[:, 0].tolist(), velocities, np.isfinite(seen), strict=True)
        for name, at, velocity, sighted in rows:
            if (person := before.get(name)) is None or stamp < person.stamp:
                person = _Stance(stamp, stamp, stamp, at, stamp)
            person.follow(stamp, at, velocity)
            self._people[name], person.last = person, stamp if sighted else person.last
        people = self._people.values()
        standing = np.array([stamp - person.since >= STOOD for person in people], dtype=bool)
        spots = np.array([person.spot for person in people], dtype=complex)
        # A filtered position runs on after someone has stopped, and a measured one is noisy.
        latest = np.where(np.isfinite(seen), (seen + paths[:, 0]) / 2, paths[:, 0])
        halts = np.where(standing, spots, latest)
        tentative = np.array([p.last - p.first < nanoseconds(TENTATIVE) for p in people], bool)
        self.leeway = replace(self.leeway, halts=halts, standing=standing, tentative=tentative)

        steady = min(STEADY * forecast.spec.horizon * forecast.spec.dt, 1.0)
        shares = np.interp([person.swerve for person in people], SWERVES, (steady, 1.0))
        shares = np.where(standing, STANDING, shares)[:, None]
        margins = self.leeway.margin * np.where(standing, 1.0, WALKERS_MARGIN)[:, None]
        margins += (standing * np.maximum(np.abs(paths[:, 0] - spots) - JITTER, 0.0))[:, None]
        tubes = forecast.tubes or Tubes.constant(*paths.shape)
        return replace(
            forecast,
            positions=as_pairs(np.where(standing[:, None], spots[:, None], paths)),
            tubes=Tubes(tubes.shape * shares, tubes.allowance + margins),
        )
