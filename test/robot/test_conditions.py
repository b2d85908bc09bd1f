import json

import pytest
from support.loop import VALUES, feed, new_loop

from rcp_planner.robot.conditions import as_it_holds, robot_conditions


@pytest.mark.parametrize(
    ("own", "why"),
    [
        ({"agent_topics": ["people"], "stamped": True, "avoidance": "evade"}, ""),
        ({"avoidance": "brake"}, "avoidance = evade, not brake"),
        ({"rate": 50}, "rate = 25.0, not 50.0"),
    ],
)
def test_a_filter_claims_nothing_for_a_radius_that_was_earned_by_driving_otherwise(own, why):
    loop = new_loop()
    offer, stored = feed(loop, [0.5] * 29), json.dumps(loop.state.certificate.to_dict())
    held = as_it_holds(offer, stored, robot_conditions(VALUES | own))
    assert (held.radius, held.certified, why in held.reason) == (offer.radius, not why, True)


@pytest.mark.parametrize("stored", ["{", "[]", '{"format": 1}'])
def test_a_radius_with_an_unreadable_certificate_is_not_certified(stored):
    offer = feed(new_loop(), [0.5] * 29)
    assert not as_it_holds(offer, stored, robot_conditions(VALUES)).certified
