"""Models written in ANDES's model API, where it lacks one or its own departs from the standard block diagram."""

from types import ModuleType

from . import exciters, governors, injections, inverters, lcc, stabiliser, wecc
from .diagram import Diagram
from .limiter import FieldLimiter
from .machine import Generator


def _drawn_in(module: ModuleType) -> list[type[Diagram]]:
    kinds = (kind for name, kind in vars(module).items() if isinstance(kind, type) and not name.startswith("_"))
    return [kind for kind in kinds if issubclass(kind, Diagram) and kind.__module__ == module.__name__]


#: In the order in which they must be initialised.
MODELS = (
    Generator,
    *(
        kind
        for module in (injections, governors, exciters, stabiliser, inverters, wecc, lcc)
        for kind in _drawn_in(module)
    ),
    FieldLimiter,
)
