"""A new robot's first stretch of service, in which its calibrator earns a radius."""

from collections.abc import Mapping
from dataclasses import dataclass

from rcp_planner.arrays import NANOSECONDS
from rcp_planner.conformal.certificate import NO_BASIS, Certificate
from rcp_planner.errors import BadInput
from rcp_planner.robot.calibration.settings import ServiceSettings
from rcp_planner.study.corridor.onboard import Calibrating
from rcp_planner.study.corridor.shift import EPOCH, drive
from rcp_planner.worlds.corridor.trips import Trip
from rcp_planner.worlds.corridor.world import Corridor, CorridorSettings


@dataclass(frozen=True)
class Service:
    """How the service went."""

    minutes: float
    radius: float  # m: the certified one that it holds at the end, or else the one in force
    certificate: Certificate | None  # of a certified radius
    changes: list[tuple[float, float, str, str]]  # minute, radius, basis and reason
    flaws: dict[str, int]  # rollouts that were not whole, by reason
    verdict: str  # the calibrator's last word
    trips: list[Trip]  # the last is cut short by the end of the service

    @property
    def basis(self) -> str:
        """What backs `radius`."""
        return NO_BASIS if self.certificate is None else self.certificate.basis

    def to_dict(self) -> dict[str, object]:
        """The stored form, ready for JSON."""
        keys = ("minute", "radius", "basis", "reason")
        return {
            "minutes": self.minutes,
            "radius": self.radius,
            "basis": self.basis,
            "certificate": self.certificate and self.certificate.to_dict(),
            "changes": [dict(zip(keys, change, strict=True)) for change in self.changes],
            "flaws": self.flaws,
        }


def check_unattended(values: Mapping[str, object]) -> None:
    """Raise BadInput for a robot that cannot calibrate without an operator."""
    settings = ServiceSettings.pick(values)
    unmarked = settings.window is None and values.get("rule") != "budget"
    if unmarked or settings.approve:
        raise BadInput(
            "nobody marks rollouts or approves radii in this study; give window:=5 and "
            "approve:=false, or a radius:= to drive under"
        )


def serve(values: Mapping[str, object], seed: int, minutes: float) -> Service:
    """Shuttle for `minutes` under the robot's and the scene's flat `values`. It never gives up."""
    world, robot = Corridor(CorridorSettings.pick(values), seed), Calibrating(values, EPOCH)
    trips = drive(world, robot, lambda: world.time >= 60 * minutes)
    for trip in trips:
        trip.moments.clear()
    journal = robot.calibrator.loop.state.journal
    changes = [
        (
            max(0, change.stamp - EPOCH) / NANOSECONDS / 60,
            change.radius,
            change.basis,
            change.reason,
        )
        for change in journal.radii
    ]
    radius, verdict = (robot.held or robot.calibrator.offer).radius, robot.calibrator.diagnosis()
    return Service(
        world.time / 60, radius, robot.held, changes, dict(journal.flaws), verdict.text, trips
    )
