"""The studies: schedule, validate and secure, with their verdicts and results."""

from .export import export
from .opf import opf
from .output.folder import read_result
from .result import Result, Round
from .studies import schedule, secure, validate
from .verdicts import Verdict

__all__ = ["Result", "Round", "Verdict", "export", "opf", "read_result", "schedule", "secure", "validate"]
