"""A file for each kind of step, or family of kinds. Its `STEPS` says which function applies which kind."""

from collections.abc import Callable
from importlib import import_module
from pkgutil import iter_modules

from ....scenarios.schema.events import EventStep
from ..timeline import Timeline

STEPS: dict[str, Callable[[Timeline, EventStep], None]] = {}
for _module in iter_modules(__path__):
    STEPS |= import_module(f".{_module.name}", __name__).STEPS
