"""Lets Ctrl-C stop HiGHS."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread

from highspy import Highs
from highspy.highs import HighsCallbackEvent

_LONG_SOLVE_ROWS = 80_000


@contextmanager
def interruptible(highs: Highs) -> Iterator[None]:
    """Python sees Ctrl-C only in HiGHS's callbacks, where it must not raise."""
    if current_thread() is not main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    interrupted = False

    def note_interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True

    def poll(event: HighsCallbackEvent) -> None:
        if interrupted:
            event.interrupt()

    callbacks = [highs.cbMipInterrupt]
    # The simplex method calls back at every iteration, which is worth its time only where a solve is long.
    if highs.getNumRow() > _LONG_SOLVE_ROWS:
        callbacks.append(highs.cbSimplexInterrupt)
    signal.signal(signal.SIGINT, note_interrupt)
    try:
        for callback in callbacks:
            callback.subscribe(poll)
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for callback in callbacks:
            callback.unsubscribe(poll)
    if interrupted:
        raise KeyboardInterrupt
