"""What a recording's rollouts may certify."""

import pytest
from support.recordings import long_table, walks

from rcp_planner.recordings.calibrate import calibrate_recordings


@pytest.fixture
def calibrate(tmp_path):
    (tmp_path / "walk.csv").write_text(long_table(walks(1, 620), time=lambda k: f"{k / 10}"))
    return lambda **values: calibrate_recordings(
        [tmp_path / "walk.csv"], {"window": 1.0, **values}
    ).certificate


def test_back_to_back_windows_back_a_robots_radius_only_on_the_users_word(calibrate):
    silent, vouched = (calibrate(radius=1.0, kappa=0.25, **more) for more in ({}, {"spacing": 0}))
    assert (silent.certified, "set spacing" in silent.reason) == (False, True)
    assert (vouched.basis, vouched.radius) == ("transferred", silent.radius)


def test_back_to_back_windows_still_describe_their_recording(calibrate):
    described = calibrate()
    assert (described.certified, described.basis) == (True, "none")
    assert "back-to-back windows within" in described.summary
    assert not described.in_service().certified
