"""The calibrator under `replay`: `rcp-planner calibrate` in a node, with the result latched."""

import sys
from pathlib import Path

from rcp_planner.conformal.settings import RunSettings
from rcp_planner.files import output_folder
from rcp_planner.graphs.graph import ReplaySettings
from rcp_planner.msg import Radius
from rcp_planner.nodes.base import GraphNode
from rcp_planner.nodes.convert import radius_message
from rcp_planner.nodes.main import interruptible
from rcp_planner.nodes.qos import latched
from rcp_planner.recordings.calibrate import CALIBRATE_SETTINGS, calibrate_recordings
from rcp_planner.reports.recording_report import write_calibration
from rcp_planner.robot.radius_gate import RadiusUpdate


def replay(node: GraphNode) -> None:
    """Calibrate, write the certificate and the report, and hold the radius for a while."""
    settings = node.settings(ReplaySettings)
    names = {name for group in CALIBRATE_SETTINGS for name in vars(node.settings(group))}
    out = output_folder(node.settings(RunSettings).out, "replay")
    with interruptible():
        calibration = calibrate_recordings(
            [Path(path).expanduser() for path in settings.bag],
            {name: value for name, value in node.values.items() if name in names},
        )
    write_calibration(out, calibration)
    certificate = calibration.certificate
    print(certificate.summary, f"report: {out / 'report.html'}", sep="\n", file=sys.stderr)
    offer = RadiusUpdate.of(certificate.in_service(), certificate.episode + 1)
    publisher = node.create_publisher(Radius, "radius", latched())
    publisher.publish(radius_message(offer, certificate, node.now()))
    if settings.hold:
        node.every(settings.hold, lambda: setattr(node, "finished", True))
