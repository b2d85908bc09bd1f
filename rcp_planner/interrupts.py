"""Keep a Ctrl-C from code that would mishandle it."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def sigint_held_back() -> Iterator[None]:
    """This thread gets a SIGINT only afterwards. Threads and processes started here never do."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
