"""A robot under the budget rule, without ROS: its calibrator, and what that would hear."""

from types import SimpleNamespace

from support.encounters import dart, frame, motion, stamp

from rcp_planner.prediction.forecaster import Forecaster
from rcp_planner.robot.calibration.calibrator import Calibrator
from rcp_planner.robot.prediction_setup import robot_prediction

VALUES = {
    "rule": "budget",
    "avoidance": "brake",
    "model": "unicycle",
    "u_max": 0.5,
    "a_max": 1.0,
    "d_min": 0.55,
    "r_min": 0.2,
    "r_start": 0.8,
    "r_max": 1.8,
    "close_margin": 0.1,
    "close_call_budget": 0.25,
}


class Budgeted:
    """It drives along x at `speed`, whatever the limit. Inputs in `silent` are not heard."""

    def __init__(self, folder=None, **values):
        self.values, self.folder = VALUES | values, folder
        self.time, self.x, self.speed, self.turn_rate, self.met = 0.0, 0.0, 0.5, 0.0, 0
        self.silent, self.status, self.latency = set(), {}, 0.0
        self.calibrator = Calibrator(self.values, folder, self.now)
        self._forecaster = Forecaster(robot_prediction(self.values))

    @property
    def now(self):
        return stamp(self.time)

    @property
    def figures(self):
        return self.calibrator.certificate.budget

    @property
    def totals(self):
        return tuple(self.figures[name] for name in ("encounters", "close_calls", "contacts"))

    def restart(self, **values):
        """As after kill -9: nothing more is saved."""
        self.calibrator.close()
        self.values |= values
        self.calibrator = Calibrator(self.values, self.folder, self.now)
        return self.calibrator

    def run(self, seconds, offsets=()):
        """`offsets`: each person's place from the robot, by the seconds since this call."""
        c, self.met = self.calibrator, self.met + 1
        for step in range(round(seconds / 0.1)):
            self.time, self.x = self.time + 0.1, self.x + 0.1 * self.speed
            if "odometry" not in self.silent:
                c.hear_motion(motion(self.x + 0j, self.speed + 0j, 0.0, self.turn_rate), self.now)
            if "predictions" not in self.silent:
                places = {f"{self.met} {n}": self.x + at(step / 10) for n, at in enumerate(offsets)}
                forecast = self._forecaster.update(frame(self.time - self.latency, places))
                c.hear_forecast(forecast, "odom")
            if "filter_status" not in self.silent:
                fields = {"reason": "", "radius": c.offer.radius} | self.status
                c.hear_status(self.now, SimpleNamespace(**fields))
            c.tick(self.now)
        return c.offer

    def meet(self, count=1, nearest=1.0, bearings=(0.0,)):
        """People who come that near from ahead, one group after another."""
        for _ in range(count):
            self.run(4.4, [dart(2, nearest, bearing) for bearing in bearings])
        return self.calibrator.offer
