"""A robot in service without ROS: a calibrator, and what it would hear."""

from types import SimpleNamespace

import numpy as np
from support.loop import VALUES

from rcp_planner.arrays import nanoseconds
from rcp_planner.perception.odometry import Motion
from rcp_planner.prediction.forecaster import Forecaster, PredictionSettings
from rcp_planner.prediction.types import Frame
from rcp_planner.robot.calibration.calibrator import Calibrator

FEW = {"alpha": 0.3, "delta": 0.2, "rollouts": 5}
STEP = 0.25  # s

STATUSES = {  # status, reason, nominal, command
    "driving": ("passed", "", [0.5, 0], [0.5, 0]),
    "blocked": ("modified", "blocked by someone in the way", [0.5, 0], [0, 0]),
    "idle": ("stopped", "idle: no command", [], [0, 0]),
    "suspended": ("modified", "suspended: 9 s left", [0.5, 0], [0.1, 0]),
    "no odometry": ("stopped", "odometry: missing, nothing has arrived", [], [0, 0]),
    "stale": ("stopped", "predictions of the agents: stale, 0.5 s old", [], [0, 0]),
}


class Service:
    """The robot drives along x, and one person walks along beside it, `aside` metres off."""

    def __init__(self, folder=None, **values):
        self.values, self.folder = VALUES | values, folder
        self.time, self.x, self.walked, self.aside = 100.0, 0.0, 0.0, 2.0
        self.booked, self.unstamped = [], False
        self.calibrator = Calibrator(self.values, folder, self.now)
        self._forecaster = Forecaster(PredictionSettings.pick(self.values))

    @property
    def now(self):
        return nanoseconds(self.time)

    def restart(self, **values):
        self.calibrator.close()
        self.values |= values
        self.calibrator = Calibrator(self.values, self.folder, self.now)
        return self.calibrator

    def run(self, seconds, doing="driving", moves=None, pace=0.5, tracked=True):
        """`doing`: a key of `STATUSES`, or None for a dead filter. Returns what was booked."""
        c, before = self.calibrator, len(self.booked)
        speed = 0.5 * (doing == "driving" if moves is None else moves)
        for _ in range(round(seconds / STEP)):
            self.time, self.x = self.time + STEP, self.x + speed * STEP
            self.walked += pace * STEP
            place, velocity = np.array([self.x, 0, 0]), np.array([speed, 0, 0])
            c.hear_motion(Motion("odom", place, np.eye(3), velocity, 0.0), self.now)
            if doing is not None:
                names = ("status", "reason", "nominal", "command")
                fields = dict(zip(names, STATUSES[doing], strict=True))
                c.hear_status(self.now, SimpleNamespace(radius=c.offer.radius, **fields))
            if tracked:
                person = np.array([[self.walked, self.aside]]), np.array([[pace, 0.0]])
                forecast = self._forecaster.update(
                    Frame(self.now, ("a",), *person, unstamped=self.unstamped)
                )
                self.booked += c.hear_forecast(forecast, "odom", self.now)
        return self.booked[before:]

    def mark(self, kind):
        c = self.calibrator
        self.booked += c.hear_event(c.marker(kind, self.now, self.now), self.now)

    def task(self, seconds=1.0, end="end", **how):
        """One marked rollout, as booked."""
        self.run(STEP, **how)
        self.mark("start")
        self.run(seconds, **how)
        self.mark(end)
        while self.calibrator.following:
            self.run(STEP, **how)
        return self.booked[-1]
