"""The metadata.yaml of a bag whose oldest files may be deleted."""

import json
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from rcp_planner.files import write_text
from rcp_planner.recordings.bag_writer import METADATA_VERSION
from rcp_planner.recordings.bags.storage import METADATA, ROOT

PARTS = "rcp_planner_parts_1"  # the key in custom_data, and the mark of a bag that may be trimmed


@dataclass
class Part:
    """One storage file. Times are log times in nanoseconds."""

    number: int
    start: int
    end: int
    counts: Counter[str] = field(default_factory=Counter)  # by topic

    @property
    def name(self) -> str:
        """The file's."""
        return f"part_{self.number:06d}.mcap"


@dataclass
class Manifest:
    """What a bag's folder holds."""

    folder: Path
    topics: list[dict[str, str]] = field(default_factory=list)  # rosbag2's topic_metadata
    parts: list[Part] = field(default_factory=list)  # oldest first

    @staticmethod
    def load(folder: Path) -> "Manifest | None":
        """None for a folder that anything else has written."""
        with suppress(OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
            about = yaml.safe_load((folder / METADATA).read_bytes())[ROOT]
            topics = [entry["topic_metadata"] for entry in about["topics_with_message_count"]]
            parts = [
                Part(int(number), int(start), int(end), Counter(dict(counts)))
                for number, start, end, counts in json.loads(about["custom_data"][PARTS])
            ]
            return Manifest(folder, topics, parts)
        return None

    def size(self, part: Part) -> int:
        """Bytes on disk; 0 if someone has taken it away."""
        with suppress(FileNotFoundError):
            return (self.folder / part.name).stat().st_size
        return 0

    def drop_oldest(self) -> None:
        """Delete a file and, with the last one, the folder if nothing else is in it."""
        (self.folder / self.parts.pop(0).name).unlink(missing_ok=True)
        if self.parts:
            self.save()
        else:
            (self.folder / METADATA).unlink(missing_ok=True)
            with suppress(OSError):
                self.folder.rmdir()

    def save(self) -> None:
        """Replace metadata.yaml in one step."""
        parts = self.parts
        counts = sum((part.counts for part in parts), Counter[str]())
        about = {
            "version": METADATA_VERSION,
            "storage_identifier": "mcap",
            **_span(parts[0].start, parts[-1].end, counts),
            "topics_with_message_count": [
                {"topic_metadata": topic, "message_count": counts[topic["name"]]}
                for topic in self.topics
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [part.name for part in parts],
            "files": [{"path": p.name, **_span(p.start, p.end, p.counts)} for p in parts],
            "custom_data": {PARTS: json.dumps([list(vars(part).values()) for part in parts])},
            "ros_distro": "",
        }
        text = yaml.safe_dump({ROOT: about}, sort_keys=False)
        write_text(self.folder / METADATA, text, replace=True)


def _span(start: int, end: int, counts: Counter[str]) -> dict[str, Any]:
    return {
        "starting_time": {"nanoseconds_since_epoch": start},
        "duration": {"nanoseconds": end - start},
        "message_count": counts.total(),
    }
