"""Checks that profiles cover the horizon and suit the rows that name them."""

from ...errors import RowError
from ..tables import Tables
from .names import require_known

_PROFILE_FIELDS = {
    "buses": ("load_profile", "load_mvar_profile"),
    "terminals": ("profile",),
    "units": ("p_min_profile", "p_max_profile"),
    "plants": ("profile", "low_profile", "high_profile"),
    "reserves": ("profile",),
}


def check_profiles(case: Tables) -> None:
    for row, profile in enumerate(case.profiles):
        if len(profile.values) != case.periods:
            problem = f"it has {len(profile.values)} values for {case.periods} periods"
            raise RowError("profiles", row, profile.name, problem, "Give one value for each period.")
    values = {profile.name: profile.values for profile in case.profiles}
    for table, fields in _PROFILE_FIELDS.items():
        for field in fields:
            require_known(case, table, field, values, "profile")
            for row, record in enumerate(getattr(case, table)):
                if table != "buses" and min(values.get(getattr(record, field), [0])) < 0:
                    raise RowError(table, row, field, "the profile has a negative value", "Give it in MW, from 0.")
    _check_forecasts(case)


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
