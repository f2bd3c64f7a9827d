"""The version of each format that Ridethrough writes or reads, and the check of a file against it."""

from dataclasses import dataclass

import numpy as np

from .errors import InputError


@dataclass(frozen=True)
class Format:
    version: int
    #: What to do about a file of another version. `{version}` stands for the current one.
    remedy: str = "Write format_version = {version}, or upgrade Ridethrough."
    #: What is wrong with a file that states no version. None where it need not state one.
    if_missing: str | None = "it is missing"


CASE = Format(1)
CAMPAIGN = Format(1, if_missing=None)
RESULT = Format(1, "Check the path, or upgrade Ridethrough.", if_missing="it is not a Ridethrough result")
BASELINE = Format(1, "Restore the file, write the baseline anew, or upgrade Ridethrough.")


def check_version(expected: Format, stated: object, where: str) -> None:
    """Refuse a file whose `format_version` is not the current one. `stated` is None where it has none."""
    if isinstance(stated, np.generic):
        # NetCDF gives NumPy's scalars, which would print with their type.
        stated = stated.item()
    if stated == expected.version:
        return
    problem = expected.if_missing if stated is None else f"version {stated!r} is unknown to this release"
    if problem is not None:
        remedy = expected.remedy.format(version=expected.version)
        raise InputError(problem, remedy, where=where, field="format_version")
