"""Run a plan's processes where `ros2 launch` is not installed."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

from rcp_planner.graphs.plan import RESPAWN_DELAY, Plan, Process

PATIENCE = 20.0  # seconds for a node to close its bag and write its report
POLL = 0.05


def supervise(plan: Plan, environment: Mapping[str, str], say: Callable[[str], None]) -> int | None:
    """Run until the work is done, and leave no process behind.

    Returns:
        The number of the signal that ended the run, if one did.

    Raises:
        RcpError: naming the node, if one ended before its time.
    """

    def start(process: Process) -> subprocess.Popen[bytes]:
        command = process.command or (sys.executable, "-m", "rcp_planner.nodes", process.name)
        # A session of its own keeps the terminal's Ctrl-C from a node that is still importing.
        return subprocess.Popen(
            [*command, *process.arguments],
            env={**environment, **plan.environment},
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            start_new_session=True,
        )

    received: list[int] = []
    endings = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    handlers = {n: signal.signal(n, lambda number, _: received.append(number)) for n in endings}
    running: dict[Process, subprocess.Popen[bytes]] = {}
    due = dict.fromkeys(plan.processes, 0.0)
    try:
        while not received:
            for process in [p for p, when in due.items() if when <= time.monotonic()]:
                del due[process]
                running[process] = start(process)
            for process, child in list(running.items()):
                if (code := child.poll()) is None:
                    continue
                if not plan.respawns(code):
                    if failure := plan.failure(process.name, code):
                        raise failure
                    return None
                say(f"the {process.name} node died (code {code}); starting it again")
                del running[process]
                due[process] = time.monotonic() + RESPAWN_DELAY
            time.sleep(POLL)
        return received[0]
    finally:
        _end(running.values())
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _end(children: Iterable[subprocess.Popen[bytes]]) -> None:
    for number in (signal.SIGTERM, signal.SIGKILL):
        deadline = time.monotonic() + PATIENCE
        for child in children:
            if child.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(child.pid, number)
        for child in children:
            with suppress(subprocess.TimeoutExpired):
                child.wait(max(0.0, deadline - time.monotonic()))
