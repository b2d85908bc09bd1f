"""A node's life: start, spin, and end in good order whatever ends it."""

import importlib
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rcp_planner.errors import RcpError, packages_named
from rcp_planner.graphs.names import PARENT
from rcp_planner.interrupts import sigint_held_back

SIGNALS = (signal.SIGINT, signal.SIGTERM)
WAKE = 0.05  # seconds between looks at the signals


def main(name: str) -> int:
    """Run the node `name`. SIGINT and SIGTERM, however often they come, end it with exit 0."""
    signals: list[int] = []
    for number in SIGNALS:
        signal.signal(number, lambda received, _: signals.append(received))
    # The arrays are tiny, and idle BLAS threads would spin on the cores that the nodes need.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    launched, parent = PARENT in os.environ, os.getppid()

    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from rcp_planner.nodes.base import GraphNode

    # rclpy's own handlers would shut the context down before a last stop could be published.
    # DDS's threads must leave SIGINT to this one, which holds it back while OSQP runs.
    with sigint_held_back():
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        with sigint_held_back(), packages_named():
            node = GraphNode(name)
        executor = make_executor(fair=not node.lockstep)
        try:
            with packages_named():
                importlib.import_module(f"rcp_planner.nodes.{name}").start(node)
            executor.add_node(node)
            orphan = launched and not _exists(int(os.environ[PARENT]))
            while not (signals or node.finished or orphan):
                executor.spin_once(timeout_sec=WAKE)
                node.pulse()
                orphan = launched and os.getppid() != parent
        finally:
            try:
                node.close()
            finally:
                executor.shutdown()
                node.destroy_node()
    except RcpError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        return 0
    finally:
        rclpy.try_shutdown()
        for number in SIGNALS:  # Python drops its handlers as it exits
            signal.signal(number, signal.SIG_IGN)
    return 0


@contextmanager
def interruptible() -> Iterator[None]:
    """Let the first signal cut long work short, where otherwise it waits for the next spin."""

    def interrupt(*_: object) -> None:
        restore()
        raise KeyboardInterrupt

    def restore() -> None:
        for number, handler in handlers.items():
            signal.signal(number, handler)

    handlers = {number: signal.signal(number, interrupt) for number in SIGNALS}
    try:
        yield
    finally:
        restore()


def make_executor(fair: bool = False) -> Any:
    """The events executor, which is quicker, unless rclpy lacks it or a `fair` one is needed.

    The events executor keeps one queue without bound, so a flood on any topic holds up every
    timer. The single-threaded one goes in rounds: the timers, then one message of each topic.
    """
    from rclpy.executors import SingleThreadedExecutor

    if not fair and os.environ.get("RCP_PLANNER_EXECUTOR") != "single_threaded":
        try:
            from rclpy.experimental import EventsExecutor
        except ImportError:
            pass
        else:
            return EventsExecutor()
    return SingleThreadedExecutor()


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError:
        return False
    return True
