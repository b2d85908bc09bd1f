"""The tubes under the budget rule, whose shape is free: no prediction is scored in them.

Most contacts come from counting on someone to walk on, who then stops or turns back. Most needless
stops come from a tracker's noise, which makes people who stand seem to set off.
"""

from dataclasses import dataclass

import numpy as np

from rcp_planner.arrays import NANOSECONDS, Array, nanoseconds
from rcp_planner.control.footprint import as_pairs, as_points
from rcp_planner.control.predictive.scene import Leeway
from rcp_planner.prediction.types import Forecast
from rcp_planner.robot.driving.tubes import TubesAhead

STOOD = nanoseconds(1.2)  # for which someone has kept to their spot, if they stand
SPOT, SETTING_OFF = 0.25, 0.4  # m from that spot, and m/s, at which they have left it
MEAN = 1.0  # s over which the spot is averaged
THIN = 0.3  # the share of the radius that someone who stands is given
YOUNG = 1.0


@dataclass(eq=False)
class _Spot:
    place: complex  # in odometry's frame
    since: int
    stamp: int
    sightings: int = 1


class Stances:
    """Follows who stands, and where each of the others would be if they stopped dead."""

    def __init__(self, close_margin: float, crawl_speed: float) -> None:
        self._margin, self._crawl = close_margin, crawl_speed
        self._spots: dict[str, _Spot] = {}
        self._forecast: Forecast | None = None
        self._places, self._standing = np.zeros((0, 2)), np.zeros(0, dtype=bool)

    def hear(self, forecast: Forecast, paths: Array, seen: Array) -> None:
        """Take a forecast, with its (agents, horizon + 1, 2) `paths` and its (agents, 2) sightings.

        Both are in odometry's frame. A sighting is NaN for someone who is lost.
        """
        stamp, before, self._spots = forecast.stamp, self._spots, {}
        speeds = np.abs(as_points(paths[:, 1] - paths[:, 0])) / forecast.spec.dt
        rows = zip(forecast.ids, as_points(paths[:, 0]).tolist(), speeds.tolist(), strict=True)
        for name, place, speed in rows:
            spot = before.get(name)
            if not spot or stamp < spot.stamp or speed > SETTING_OFF:
                spot = None
            if not spot or abs(place - spot.place) > SPOT:
                spot = _Spot(place, stamp, stamp)
            elif stamp > spot.stamp:
                spot.sightings += 1
                share = max(1 / spot.sightings, (stamp - spot.stamp) / NANOSECONDS / MEAN)
                spot.place += (place - spot.place) * min(share, 1.0)
                spot.stamp = stamp
            self._spots[name] = spot
        spots = self._spots.values()
        self._standing = np.array([stamp - spot.since >= STOOD for spot in spots], dtype=bool)
        means = as_pairs(np.array([spot.place for spot in spots], dtype=complex))
        latest = np.where(np.isfinite(seen), (seen + paths[:, 0]) / 2, paths[:, 0])
        self._forecast, self._places = forecast, np.where(self._standing[:, None], means, latest)

    def shape(self, tubes: TubesAhead, forecast: Forecast) -> tuple[TubesAhead, Leeway | None]:
        """The tubes of `forecast`, and what else the filter is to know of them.

        Any further rows are of people who were lost, and are taken to stand.
        """
        if forecast is not self._forecast:
            return tubes, None
        more = len(tubes.centres) - len(self._places)
        places = np.concatenate([self._places, tubes.centres[len(self._places) :, 0]])
        standing = np.append(self._standing, np.ones(more, dtype=bool))
        centres = np.where(standing[:, None, None], places[:, None], tubes.centres)
        thin = np.maximum(THIN * tubes.radii, self._margin)
        radii = np.where(standing[:, None], thin, tubes.radii)
        leeway = Leeway(as_points(places), standing, self._margin, self._crawl)
        return TubesAhead(centres, radii), leeway
