"""The first seconds of a bag, as if they had been heard live."""

from collections.abc import Sequence

from rcp_planner.arrays import nanoseconds
from rcp_planner.check.capture import Capture, Sample, Topic
from rcp_planner.check.names import Values, is_wanted
from rcp_planner.errors import BadInput
from rcp_planner.perception.tracker_presets import TF_TYPE
from rcp_planner.recordings.bags.bag import Bag
from rcp_planner.recordings.bags.discovery import TF_TYPES
from rcp_planner.recordings.bags.records import Record
from rcp_planner.recordings.sources import find_sources


def capture_bag(path: str, seconds: float, values: Values, msg_path: Sequence[str] = ()) -> Capture:
    """Decode what `is_wanted`, from the first such message on. Raises BadInput."""
    sources, warnings = find_sources([path])
    bags = [source for source in sources if source.is_bag]
    if len(bags) != 1:
        found = f"{len(bags)} bags" if bags else "no bag"
        raise BadInput(f"{path} holds {found}; check takes one, and inspect describes tables")
    bag = Bag(bags[0], msg_path)
    kinds = {name: held.channel.type for name, held in bag.topics.items()}
    topics, full = {}, {name: f"/{name.lstrip('/')}" for name in kinds}  # ROS 1 may leave out the /
    for name, kind in kinds.items():
        topics[full[name]] = Topic(full[name], TF_TYPE if kind in TF_TYPES else kind)
    wanted = [name for name in kinds if is_wanted(full[name], topics[full[name]].type, values)]
    start = end = None
    for record in bag.records(wanted) if wanted else ():
        if not isinstance(record, Record):
            continue
        topic = topics[full[record.channel.topic]]
        if topic.leaf != "tf_static":  # a latched message may be logged long before the rest
            start = record.logged if start is None else start
            if record.logged - start > nanoseconds(seconds):
                break
            end = max(end or record.logged, record.logged)
        try:
            topic.samples.append(Sample(record.logged, bag.decode(record)))
        except BadInput as error:
            topic.unreadable = str(error)
    for topic in topics.values():
        topic.samples.sort(key=lambda sample: sample.received)
    return Capture(bag.name, False, start or 0, end or 0, topics, {}, warnings + bag.warnings)
