"""A topic's rate, delay and frames, and the offset of its sender's clock."""

from dataclasses import dataclass, replace

import numpy as np

from rcp_planner.arrays import NANOSECONDS, nanoseconds
from rcp_planner.check.capture import ODOMETRY, Capture, Sample, Topic
from rcp_planner.perception.messages import read_stamp
from rcp_planner.perception.tracker_frames import header_of
from rcp_planner.perception.transforms import frame_name

ANOTHER_CLOCK = nanoseconds(3600.0)  # no message is so late


@dataclass(frozen=True)
class Timing:
    """Seconds and hertz; None where the messages do not show it."""

    count: int
    rate: float | None = None
    gap: float | None = None  # the longest between two messages, or after the last
    delay: float | None = None  # from stamp to arrival: the median
    worst_delay: float | None = None
    clock_offset: float | None = None  # of the sender's system clock; positive is ahead
    oldest: float | None = None  # the greatest age that the newest message reaches before the next


def stamp_of(message: object) -> int:
    """The header's stamp or, for markers, the newest one's; 0 if there is none."""
    parts = getattr(message, "markers", [message])
    return max((read_stamp(header) for header in map(header_of, parts) if header), default=0)


def measure(capture: Capture, topic: Topic, simulated: bool) -> Timing:
    """The timing of `topic`, for nodes that follow /clock if `simulated`."""
    samples = topic.samples
    if not samples:
        return Timing(0)
    arrivals = np.array([sample.received - capture.start for sample in samples]) / NANOSECONDS
    gaps = np.diff(arrivals, append=max(arrivals[-1], (capture.end - capture.start) / NANOSECONDS))
    span = arrivals[-1] - arrivals[0]
    rate = float((len(samples) - 1) / span) if span else None
    timing = Timing(len(samples), rate, float(gaps.max()))
    # The quickest passage is nearly instant, so what is left of it is the clocks' difference.
    if offsets := [sample.sent - sample.received for sample in samples if sample.sent]:
        timing = replace(timing, clock_offset=max(offsets) / NANOSECONDS)
    delays = np.array([_delay(capture, sample, simulated) for sample in samples])
    oldest = float((gaps + np.maximum(np.nan_to_num(delays), 0))[:-1].max(initial=0))
    timing = replace(timing, oldest=oldest if span else None)
    if np.isnan(delays).all():
        return timing
    return replace(timing, delay=float(np.nanmedian(delays)), worst_delay=float(np.nanmax(delays)))


def frames_of(topic: Topic) -> list[str]:
    """The frames in a topic's headers; for odometry, `parent > child`."""
    found: dict[str, None] = {}
    for sample in topic.samples:
        if header := header_of(sample.message):
            child = frame_name(getattr(sample.message, "child_frame_id", ""))
            found[" > ".join(filter(None, [frame_name(header.frame_id), child]))] = None
    return list(filter(None, found))


def on_the_robots_clock(capture: Capture) -> Capture:
    """A bag whose log time is of another clock than its stamps, shifted to odometry's stamps."""
    stamped = (
        sample.received - stamp_of(sample.message)
        for topic in capture.of_type(ODOMETRY)
        for sample in topic.samples
        if stamp_of(sample.message)
    )
    shift = min(stamped, default=0)
    if capture.live or capture.ticks or abs(shift) < ANOTHER_CLOCK:
        return capture
    topics = {
        name: replace(
            topic, samples=[s._replace(received=s.received - shift) for s in topic.samples]
        )
        for name, topic in capture.topics.items()
    }
    note = (
        "the stamps are of another clock than the log, so delays are counted from odometry's; if "
        "that clock is a simulator's, set use_sim_time"
    )
    start, end = capture.start - shift, capture.end - shift
    return replace(capture, start=start, end=end, topics=topics, warnings=[*capture.warnings, note])


def _delay(capture: Capture, sample: Sample, simulated: bool) -> float:
    stamp = stamp_of(sample.message)
    return (capture.ros_time(sample.received, simulated) - stamp) / NANOSECONDS if stamp else np.nan
