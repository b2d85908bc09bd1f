"""The errors that this package raises on purpose. Each names its cause and the fix in one line."""

import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

# What rosdep does not bring, by what it is for. A ground robot needs none of it.
FROM_PIP = {"the evade filter": ("osqp",), "a bag": ("rosbags", "mcap", "lz4", "zstandard")}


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


@contextmanager
def packages_named() -> Iterator[None]:
    """Turn the import of a missing package from `FROM_PIP` into BadInput with the cure."""
    try:
        yield
    except ModuleNotFoundError as error:
        name = (error.name or "").partition(".")[0]
        for purpose, packages in FROM_PIP.items():
            if name in packages:
                cure = _pip_command()
                raise BadInput(f"{purpose} needs {name}, which is missing; run: {cure}") from None
        raise


def _pip_command() -> str:
    """From Ubuntu 24.04 on, pip may not add to the system's Python, on which the nodes run."""
    install = f"install {' '.join(name for names in FROM_PIP.values() for name in names)}"
    managed = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    if sys.prefix != sys.base_prefix or not managed:
        return f"{sys.executable} -m pip {install}"
    site = "$HOME/rcp_venv/lib/python{}.{}/site-packages".format(*sys.version_info)
    return (
        f"python3 -m venv --system-site-packages ~/rcp_venv && ~/rcp_venv/bin/pip {install} && "
        f"export PYTHONPATH={site}:$PYTHONPATH"
    )


def printable(text: str) -> str:
    """Text from a file or a robot as one line that cannot steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
