"""What stops a run before it starts, and the silence that ANDES is kept in."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


class SimulationError(RuntimeError):
    """ANDES cannot be given the case, or did not start from its operating point."""


@contextmanager
def quiet() -> Iterator[None]:
    """Silence ANDES's log; every failure is reported through a response."""
    logger = logging.getLogger("andes")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
