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


def one_line(text: str) -> str:
    """Text from a robot, which must neither end a comment nor steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
