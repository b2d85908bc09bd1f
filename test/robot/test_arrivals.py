import pytest

from rcp_planner.robot.arrivals import Arrivals

MS = 10**6
WALL = 1_700_000_000_000 * MS  # the system's clock, less the steady one


class Node:
    """Hears a sender whose clock is `skew` ms ahead. Times are milliseconds."""

    def __init__(self, skew=0, told=True):
        self.arrivals, self.time, self.skew, self.told = Arrivals(0), 0, skew, told

    def run(self, span):
        for _ in range(span // 20):
            self.time += 20
            self.arrivals.pulse(self.time * MS)

    def hear(self, sent_ago=0, received_ago=0):
        system = WALL + self.time * MS
        times = system + (self.skew - sent_ago) * MS, system - received_ago * MS
        return (
            self.arrivals.waited("a", self.time * MS, system, *times if self.told else (0, 0)) / MS
        )


@pytest.mark.parametrize("skew", [0, -5000, 5000])
def test_a_senders_clock_does_not_matter_and_time_in_a_queue_does(skew):
    node = Node(skew)
    assert (node.hear(), node.hear(90, 90)) == (0, 90)


@pytest.mark.parametrize("skew", [0, -5000, 5000])
@pytest.mark.parametrize("handover", [0, 600])
def test_a_frozen_process_receives_on_waking_what_was_sent_long_before(skew, handover):
    node = Node(skew)
    node.hear()
    node.time += 2500
    node.run(handover)
    assert node.hear(sent_ago=2400 + handover) == 2400 + handover
    assert node.hear() == 0


@pytest.mark.parametrize("node", [Node(told=False), Node(skew=5000)], ids=["Humble", "a stranger"])
def test_without_a_known_sending_time_the_backlog_is_as_old_as_the_stall(node):
    node.time += 2500
    assert node.hear(sent_ago=2400) == 2500
    node.run(300)
    assert node.hear() == 0


def test_a_stranger_whose_clock_is_behind_is_doubted_only_for_a_while():
    node = Node(skew=-9000)
    node.time += 1000
    node.run(2100)
    assert node.hear() == 0
