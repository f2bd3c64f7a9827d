"""Models written in ANDES's model API, where it lacks one or its own departs from the standard block diagram."""

from . import exciters, governors, injections, stabiliser
from .diagram import Diagram
from .limiter import FieldLimiter
from .machine import Generator


def _drawn_in(module: object) -> list[type[Diagram]]:
    kinds = (kind for name, kind in vars(module).items() if isinstance(kind, type) and not name.startswith("_"))
    return [kind for kind in kinds if issubclass(kind, Diagram) and kind is not Diagram]


#: In the order in which they must be initialised.
MODELS = (
    Generator,
    *(kind for module in (injections, governors, exciters, stabiliser) for kind in _drawn_in(module)),
    FieldLimiter,
)
