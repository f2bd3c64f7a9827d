"""The part of a case's time series that is studied."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from ...errors import InputError, listing
from ...schema.record import parse
from ...schema.settings import Settings
from .draft import Draft


@dataclass(frozen=True)
class Horizon:
    """The part of a case's time series that was asked for."""

    start: datetime | None = None
    periods: int | None = None


def _forget_initial_state(draft: Draft) -> None:
    for unit in draft.rows("units"):
        unit.pop("initial_status_h", None)
        unit.pop("initial_p_mw", None)
    for link in draft.rows("links"):
        link.pop("initial_p_mw", None)
    draft.notes.append("The horizon starts later than the case, so its initial state does not apply.")
    if stores := [store.get("name") for store in draft.rows("stores")]:
        draft.notes.append(
            f"The stores {listing(stores)} still begin at initial_energy_mwh, whatever a schedule did before. "
            "Set it to their energy at this start."
        )


def cut_to_horizon(draft: Draft, horizon: Horizon) -> None:
    """Keep the periods that were asked for."""
    series = [row for row in draft.rows("profiles") if isinstance(row.get("values"), list)]
    settings = parse(Settings, draft.settings, draft.where)
    held = max((len(profile["values"]) for profile in series), default=None)
    skipped = 0
    if horizon.start is not None and horizon.start != settings.start:
        if settings.start is None:
            remedy = "Add `start` to case.toml, or leave out --start."
            raise InputError("the case has no dates", remedy, where=draft.where, field="start")
        skipped, rest = divmod(settings.since_start(horizon.start), timedelta(minutes=settings.period_minutes))
        if rest or (held is not None and not 0 <= skipped < held):
            problem = f"no period of the case begins at {horizon.start}"
            raise InputError(problem, f"It starts at {settings.start}.", where=draft.where, field="start")
        draft.settings.setdefault("original_start", settings.start)
        draft.settings["start"] = horizon.start
        _forget_initial_state(draft)
    stated = settings.periods if "periods" in draft.settings else (held or 1)
    periods = horizon.periods or max(stated - skipped, 1)
    if held is not None and skipped + periods > held:
        problem = f"{periods} periods were asked for, but the profiles hold {held - skipped}"
        raise InputError(problem, "Ask for fewer, or extend the profiles.", where=draft.where, field="periods")
    draft.settings["periods"] = periods
    for profile in series:
        profile["values"] = profile["values"][skipped : skipped + periods]
