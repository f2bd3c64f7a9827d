"""An operating point and an event in, a frequency response out: SFR, single-bus and ANDES."""

from .response import Response
from .simulation import simulate

__all__ = ["Response", "simulate"]
