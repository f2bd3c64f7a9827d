"""The conventions that other tools' network files share: stand-ins for limits, names, and notes."""

from collections import Counter
from collections.abc import Sequence
from math import acos, copysign, tan

from ...errors import listing
from .draft import Draft

#: Stands in for a limit that a file gives as infinite.
UNLIMITED = 1e5
#: The rating of a converter that has none.
UNRATED_MW = 1e4
#: The resistance of a DC line that has none.
LEAST_DC_R_PU = 1e-6
#: Notes on load models, with a place for the buses.
CURRENT_LOADS = (
    "The constant-current loads at buses {} are read at the voltage of the file's power flow, and then behave as all "
    "other load does: see load_voltage_exponent."
)
ADMITTANCE_LOADS = (
    "The constant-admittance loads at buses {} are read as shunts. They follow the voltage squared, but no profile, "
    "load damping or relay, and a schedule with no network leaves them out."
)


def voltage_limits(low_pu: float, high_pu: float) -> dict[str, float]:
    """Files write 0 and a large number for no limit, and two zeros where they say nothing."""
    if not high_pu:
        return {"v_min_pu": low_pu} if low_pu else {}
    return {"v_min_pu": max(low_pu, 0), "v_max_pu": min(high_pu, 2)}


def numbered(stem: str, seen: Counter[str]) -> str:
    seen[stem] += 1
    return stem if seen[stem] == 1 else f"{stem}#{seen[stem]}"


def rating(value: float) -> float | None:
    """Files write 0, or a huge number, for no limit."""
    return value if 0 < value < 1e9 else None


def note_left_out(draft: Draft, what: str, names: Sequence[object]) -> None:
    if names:
        draft.notes.append(f"Left out, as {what}: {listing(names)}.")


def mvar_per_mw(power_factor: float) -> float:
    """With the sign of the power factor."""
    return copysign(tan(acos(min(abs(power_factor), 1))), power_factor)
