"""The studies: schedule, validate and secure, campaigns of them, and their verdicts and results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .campaign.runner import CampaignResult, run_campaign
    from .comparison import Comparison, compare
    from .exporting import export
    from .optimal_flow import opf
    from .output.folder import read_result
    from .result import Result, Round
    from .studies import schedule, secure, validate
    from .verdicts import Verdict

__all__ = [
    "CampaignResult",
    "Comparison",
    "Result",
    "Round",
    "Verdict",
    "compare",
    "export",
    "opf",
    "read_result",
    "run_campaign",
    "schedule",
    "secure",
    "validate",
]

# Pytest loads our plugin from this package in every test run, so each name is imported on its first use.
_MODULES = {
    "campaign.runner": ("CampaignResult", "run_campaign"),
    "comparison": ("Comparison", "compare"),
    "exporting": ("export",),
    "optimal_flow": ("opf",),
    "output.folder": ("read_result",),
    "result": ("Result", "Round"),
    "studies": ("schedule", "secure", "validate"),
    "verdicts": ("Verdict",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
