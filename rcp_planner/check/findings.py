"""What a check has to say."""

from dataclasses import dataclass

STOP = "stop"  # the robot would not drive, or not through the filter
WARNING = "warning"
STEP = "step"  # what the user does next


@dataclass(frozen=True)
class Finding:
    """One sentence, with its cause and its fix."""

    level: str
    text: str
