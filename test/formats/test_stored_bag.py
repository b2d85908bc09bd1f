"""A bag from the first release of each message, which every later release must read alike."""

from pathlib import Path

import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from rcp_planner import Certificate
from rcp_planner.files import share_path
from rcp_planner.recordings.calibrate import calibrate_recordings

RUN = Path(__file__).parent / "1" / "run"
RELEASED = {  # how rosidl's type hashes begin
    "Agent": "e057fef54f844985",
    "AgentArray": "2c689789a80ea530",
    "FilterStatus": "6f8cc7f610576e0f",
    "PredictedTubes": "796cf2717db6ad3d",
    "Predictions": "7a5181c3e04e58af",
    "Radius": "6b527d1cd5f36e91",
    "RolloutEvent": "a39db37dbade6029",
    "RolloutScore": "6184487f3ad5dce4",
}


def test_the_stored_bag_gives_the_stored_certificate():
    stored = Certificate.load(RUN / "certificate.json")
    again = calibrate_recordings([RUN / "bag.mcap.zstd"], {}).certificate
    assert (again.quantile, again.radius) == pytest.approx(
        (stored.quantile, stored.radius), abs=1e-9
    )
    assert (again.certified, again.predictor) == (stored.certified, stored.predictor)


def test_no_released_message_has_changed_its_type_hash():
    types = get_typestore(Stores.ROS2_JAZZY)
    for path in share_path("msg").glob("*.msg"):
        types.register(get_types_from_msg(path.read_text(), f"rcp_planner/msg/{path.stem}"))
    assert {
        name: types.hash_rihs01(f"rcp_planner/msg/{name}")[7:23] for name in RELEASED
    } == RELEASED
