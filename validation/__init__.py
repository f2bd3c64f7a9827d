"""The studies: schedule, validate and secure, campaigns of them, and their verdicts and results."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .analysis.overlay import overlay
    from .campaign.runner import CampaignResult, run_campaign
    from .regression.comparison import Comparison, compare
    from .results.data import Round
    from .results.folder import read_result
    from .results.result import Result
    from .security.verdict import Verdict
    from .studies.export import export
    from .studies.opf import opf
    from .studies.schedule import schedule
    from .studies.secure import secure
    from .studies.validate import validate

__all__ = [
    "CampaignResult",
    "Comparison",
    "Result",
    "Round",
    "Verdict",
    "compare",
    "export",
    "opf",
    "overlay",
    "read_result",
    "run_campaign",
    "schedule",
    "secure",
    "validate",
]

# Pytest loads our plugin from this package in every test run, so each name is imported on its first use.
_MODULES = {
    "analysis.overlay": ("overlay",),
    "campaign.runner": ("CampaignResult", "run_campaign"),
    "regression.comparison": ("Comparison", "compare"),
    "results.data": ("Round",),
    "results.folder": ("read_result",),
    "results.result": ("Result",),
    "security.verdict": ("Verdict",),
    "studies.export": ("export",),
    "studies.opf": ("opf",),
    "studies.schedule": ("schedule",),
    "studies.secure": ("secure",),
    "studies.validate": ("validate",),
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
