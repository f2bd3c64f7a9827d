"""Checks that profiles cover the horizon and suit the rows that name them."""

from ...errors import RowError
from ..tables import Tables
from .names import require_known

#: By table: the fields that name a profile of MW from 0, and those that name one of either sign.
_POSITIVE_FIELDS = {
    "terminals": ("profile",),
    "units": ("p_min_profile", "p_max_profile"),
    "plants": ("profile", "low_profile", "high_profile"),
    "reserves": ("profile",),
    "services": ("cost_profile",),
    "offers": ("max_profile",),
}
_SIGNED_FIELDS = {
    "buses": ("load_profile", "load_mvar_profile"),
    "links": ("p_min_profile", "p_max_profile", "cost_profile"),
    **dict.fromkeys(("units", "plants", "stores"), ("cost_profile",)),
}


def check_profiles(case: Tables) -> None:
    for row, profile in enumerate(case.profiles):
        if len(profile.values) != case.periods:
            problem = f"it has {len(profile.values)} values for {case.periods} periods"
            raise RowError("profiles", row, profile.name, problem, "Give one value for each period.")
    values = {profile.name: profile.values for profile in case.profiles}
    for table, fields in (*_SIGNED_FIELDS.items(), *_POSITIVE_FIELDS.items()):
        for field in fields:
            require_known(case, table, field, values, "profile")
    for table, fields in _POSITIVE_FIELDS.items():
        for field in fields:
            for row, record in enumerate(getattr(case, table)):
                if min(values.get(getattr(record, field), [0])) < 0:
                    raise RowError(table, row, field, "the profile has a negative value", "Give values from 0.")
    _check_forecasts(case)
    _check_link_minima(case)


def _check_link_minima(case: Tables) -> None:
    for row, link in enumerate(case.links):
        low_mw = case.series(link.p_min_profile, link.p_min_mw)
        if (beyond := (low_mw > link.p_max_mw) | (low_mw < -link.rating_mw)).any():
            problem = f"its {low_mw[beyond][0]:g} MW in period {beyond.argmax() + 1} are beyond the link's rating"
            raise RowError("links", row, "p_min_profile", problem, "Correct it, or widen p_min_mw and p_max_mw.")


def _check_forecasts(case: Tables) -> None:
    for row, plant in enumerate(case.plants):
        forecast_mw = case.series(plant.profile, plant.capacity_mw)
        for field, excess_mw, problem in (
            ("profile", forecast_mw - plant.capacity_mw * 1.001, "the forecast is above capacity_mw"),
            ("low_profile", case.series(plant.low_profile, 0) - forecast_mw, "it is above the forecast"),
            ("high_profile", forecast_mw - case.high_mw(plant), "it is below the forecast"),
        ):
            if excess_mw.max() > 0:
                raise RowError("plants", row, field, f"{problem} in period {excess_mw.argmax() + 1}", "Correct it.")
