"""The errors that this package raises on purpose. Each names its cause and the fix in one line."""

from collections.abc import Iterable
from difflib import get_close_matches


class RcpError(Exception):
    """Base of every deliberate error. The command line exits with `exit_code`."""

    exit_code = 2


class BadInput(RcpError, ValueError):
    """A setting, an argument or a file cannot be used."""


class InsufficientData(RcpError):
    """There are `count` rollouts, and the guarantee needs at least `needed`."""

    exit_code = 3

    def __init__(self, count: int, needed: int, alpha: float, delta: float, note: str = "") -> None:
        super().__init__(count, needed, alpha, delta, note)
        self.count, self.needed = count, needed
        self.alpha, self.delta, self.note = alpha, delta, note

    def __str__(self) -> str:
        note = f" ({self.note})" if self.note else ""
        return (
            f"{self.count} rollouts{note}; α = {self.alpha:g}, δ = {self.delta:g} need "
            f"{self.needed}. Record more, or raise α or δ."
        )


class RunFailed(RcpError):
    """The input was sound, but a process or a build step failed."""

    exit_code = 1


def unknown_name(kind: str, name: str, known: Iterable[str]) -> BadInput:
    """Build the error for a name that is not among `known`, suggesting the nearest."""
    names = sorted(known)
    nearest = get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"use one of: {', '.join(names)}"
    return BadInput(f"unknown {kind} {name!r}; {hint}")


def printable(text: str) -> str:
    """Text from a file or a robot as one line that cannot steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
