"""The RTS-GMLC source folder as it is published, with its day-ahead time series."""

from datetime import datetime, timedelta
from pathlib import Path

from ..errors import InputError, suggest
from ..schema.record import RawFields
from .common.draft import Draft
from .common.horizon import Horizon
from .common.request import Request
from .common.tables import Row, read_table

_UNITS = {
    "CT": "gas_turbine",
    "CC": "combined_cycle",
    "STEAM": "steam",
    "NUCLEAR": "nuclear",
    "HYDRO": "hydro",
    "ROR": "hydro",
    "SYNC_COND": "condenser",
}
_PLANTS = {"PV": "pv", "RTPV": "pv", "WIND": "wind", "CSP": "other"}


def source_folder(path: Path) -> Path | None:
    """The `SourceData` folder, given that folder, its parent or the repository's root."""
    candidates = (path, path / "SourceData", path / "RTS_Data" / "SourceData")
    return next((folder for folder in candidates if (folder / "timeseries_pointers.csv").is_file()), None)


def _any_case(folder: Path, relative: str) -> Path:
    """Resolve a pointer whatever its letter case: the pointers spell HYDRO and the folder Hydro."""
    for part in relative.replace("\\", "/").split("/"):
        names = {child.name.lower(): child.name for child in folder.iterdir()} if folder.is_dir() else {}
        folder /= part if (folder / part).exists() else names.get(part.lower(), part)
    return folder


class _DayAheadSeries:
    """The day-ahead series that the pointers name, cut to the horizon."""

    def __init__(self, folder: Path, horizon: Horizon, notes: list[str]) -> None:
        pointers = read_table(folder / "timeseries_pointers.csv", ["Simulation", "Object", "Data File"], notes)
        self._paths = {
            (row.text("Category"), row.text("Object"), row.text("Parameter")): _any_case(folder, row.text("Data File"))
            for row in pointers.rows
            if row.text("Simulation") == "DAY_AHEAD"
        }
        self._notes = notes
        self._rows: dict[Path, list[tuple[Row, str | None]]] = {}
        self.start, self.periods = horizon.start, horizon.periods or 24

    def _hours(self, path: Path) -> list[tuple[Row, str | None]]:
        """Each period's row, with its column where a file has one row for each day."""
        found: dict[datetime, tuple[Row, str | None]] = {}
        for row in read_table(path, ["Year", "Month", "Day"], self._notes).rows:
            try:
                day = datetime(int(row.number("Year")), int(row.number("Month")), int(row.number("Day")))
            except (ValueError, OverflowError) as error:
                raise InputError(f"it is not a date: {error}", "Correct it.", where=row.where, field="Day") from None
            if row.get("Period") is None:
                found |= {day + timedelta(hours=hour): (row, str(hour + 1)) for hour in range(24)}
            else:
                found[day + timedelta(hours=row.number("Period") - 1)] = (row, None)
        if not found:
            raise InputError("the series is empty", "Restore the file.", where=str(path))
        if self.start is None:
            self.start = min(found)
            self._notes.append(f"No start was given, so the horizon begins at {self.start}.")
        hours = [self.start + timedelta(hours=hour) for hour in range(self.periods)]
        if missing := next((hour for hour in hours if hour not in found), None):
            remedy = f"Choose --start and --periods within {min(found)} to {max(found)}."
            raise InputError(f"the series has no value for {missing}", remedy, where=str(path))
        return [found[hour] for hour in hours]

    def get(self, category: str, name: str, parameter: str, column: str | None = None) -> list[float] | None:
        if (path := self._paths.get((category, name, parameter))) is None:
            return None
        if path not in self._rows:
            self._rows[path] = self._hours(path)
        return [row.number(hour or column or name) for row, hour in self._rows[path]]


def _profile(draft: Draft, name: str, values: list[float] | None) -> str | None:
    """Adds a profile if there are values, and returns what a row should name."""
    if values is None:
        return None
    draft.add("profiles", draft.where, name=name, values=values)
    return name


def _read_network(folder: Path, series: _DayAheadSeries, draft: Draft) -> None:
    peak_mw: dict[str, float] = {}
    for row in read_table(folder / "bus.csv", ["Bus ID"], draft.notes).rows:
        zone = row.text("Area")
        peak_mw[zone] = peak_mw.get(zone, 0) + row.number("MW Load")
        columns = {"base_kv": "BaseKV", "load_mw": "MW Load", "load_mvar": "MVAR Load"}
        columns |= {"shunt_mw": "MW Shunt G", "shunt_mvar": "MVAR Shunt B"}
        numbers = {field: row.number(column) for field, column in columns.items()}
        draft.add("buses", row.where, name=row.text("Bus ID"), zone=zone, load_profile=f"load {zone}", **numbers)
    for zone, total_mw in peak_mw.items():
        load_mw = series.get("Area", zone, "MW Load")
        if load_mw is not None:
            _profile(draft, f"load {zone}", [mw / (total_mw or 1) for mw in load_mw])
    for row in read_table(folder / "branch.csv", ["UID"], draft.notes).rows:
        columns = {"r_pu": "R", "x_pu": "X", "b_pu": "B"}
        columns |= {"rating_mva": "Cont Rating", "emergency_rating_mva": "STE Rating"}
        numbers = {field: row.number(column) for field, column in columns.items()}
        draft.add("branches", row.where, **_ends(row), tap=row.number("Tr Ratio") or 1.0, **numbers)
    for row in read_table(folder / "dc_branch.csv", ["UID"], draft.notes).rows:
        p_mw = row.number("MW Load")
        loss_fraction = p_mw * row.number("R Line") / row.number("V Mag kV") ** 2
        draft.add("links", row.where, **_ends(row), p_min_mw=-p_mw, p_max_mw=p_mw, loss_fraction=loss_fraction)
        draft.notes.append(
            f"Link {row.text('UID')} is dispatched within ±{p_mw:g} MW, its stated power demand, at unity power "
            f"factor, and loses {loss_fraction:.2%}, its line's loss at that power."
        )


def _ends(row: Row) -> dict[str, str]:
    return {"name": row.text("UID"), "from_bus": row.text("From Bus"), "to_bus": row.text("To Bus")}


def _start_costs(row: Row) -> RawFields:
    """Costs by time off. A stop too short to be hot is costed as hot; 9999 h marks a state that is not modelled."""
    fuel, fixed = row.number("Fuel Price $/MMBTU"), row.number("Non Fuel Start Cost $")
    cost = {heat: fixed + fuel * row.number(f"Start Heat {heat} MBTU") for heat in ("Hot", "Warm", "Cold")}
    warm_h, cold_h = row.number("Start Time Warm Hr"), row.number("Start Time Cold Hr")
    if cold_h >= 9999 or cold_h <= row.number("Min Down Time Hr"):
        return {"start_cost": cost["Cold"]}
    return {
        "start_cost": cost["Hot"],
        "warm_start_cost": cost["Warm"],
        "warm_after_h": warm_h,
        "cold_start_cost": cost["Cold"],
        "cold_after_h": cold_h,
    }


def _read_cost_curve(row: Row, draft: Draft) -> None:
    per_mmbtu = row.number("Fuel Price $/MMBTU") / 1000
    points_mw = [
        row.number(f"Output_pct_{k}") * row.number("PMax MW")
        for k in range(5)
        if row.get(f"Output_pct_{k}") not in (None, "NA")
    ]
    # The percentages are rounded; the curve must start exactly at the minimum output.
    points_mw[0] = row.number("PMin MW")
    cost_per_h = points_mw[0] * row.number("HR_avg_0") * per_mmbtu
    for k, p_mw in enumerate(points_mw):
        if k:
            cost_per_h += (p_mw - points_mw[k - 1]) * row.number(f"HR_incr_{k}") * per_mmbtu
        draft.add("cost_points", row.where, unit=row.text("GEN UID"), p_mw=p_mw, cost_per_h=cost_per_h)


def _read_unit(row: Row, series: _DayAheadSeries, draft: Draft) -> None:
    name, technology = row.text("GEN UID"), _UNITS[row.text("Unit Type")]
    columns = {"p_max_mw": "PMax MW", "p_min_mw": "PMin MW", "q_max_mvar": "QMax MVAR", "q_min_mvar": "QMin MVAR"}
    columns |= {"v_set_pu": "V Setpoint p.u.", "min_up_h": "Min Up Time Hr", "min_down_h": "Min Down Time Hr"}
    columns |= {"cost_per_mwh": "VOM", "stop_cost": "Non Fuel Shutdown Cost $"}
    values: RawFields = {field: row.number(column) for field, column in columns.items()}
    values |= _start_costs(row) | {
        "rating_mva": row.number("Base MVA") or row.number("QMax MVAR"),
        "inertia_s": row.number("Inertia MJ/MW") or None,
        "ramp_mw_per_h": 60 * row.number("Ramp Rate MW/Min") or None,
    }
    values["p_max_profile"] = _profile(draft, f"{name} PMax MW", series.get("Generator", name, "PMax MW"))
    least_mw = series.get("Generator", name, "PMin MW")
    values["p_min_profile"] = _profile(draft, f"{name} PMin MW", least_mw)
    if least_mw is not None:
        peak_mw = max(least_mw)
        values |= {"must_run": True, "governor": "none", "p_max_mw": max(values["p_max_mw"], peak_mw)}
        draft.notes.append("Hydro units follow their series: they give inertia while it is above 0, but no response.")
    elif technology == "condenser":
        values["must_run"] = True
        draft.notes.append("Synchronous condensers are always on, and rated at their highest reactive output.")
    else:
        _read_cost_curve(row, draft)
    draft.add("units", row.where, name=name, bus=row.text("Bus ID"), technology=technology, **values)


def _read_generators(folder: Path, series: _DayAheadSeries, draft: Draft) -> dict[str, str]:
    """Add every generator, and return the technology of each of the source's categories."""
    storage = read_table(folder / "storage.csv", ["GEN UID"], draft.notes).rows
    heads = {row.text("GEN UID"): row for row in storage if row.text("position") == "head"}
    technologies = {}
    for row in read_table(folder / "gen.csv", ["GEN UID"], draft.notes).rows:
        name, kind, p_max_mw = row.text("GEN UID"), row.text("Unit Type"), row.number("PMax MW")
        if kind in ("CSP", "STORAGE") and name not in heads:
            raise InputError(f"{name} has no head storage", "Add it to storage.csv.", where=row.where, field="GEN UID")
        if kind in _UNITS:
            _read_unit(row, series, draft)
        elif kind in _PLANTS:
            forecast_mw = series.get("Generator", name, "PMax MW")
            if kind == "CSP":
                inflow_mw = series.get("Generator", heads[name].text("Storage"), "Natural_Inflow", column=name)
                forecast_mw = None if inflow_mw is None else [min(mw, p_max_mw) for mw in inflow_mw]
                draft.notes.append(f"{name} is a curtailable plant that follows its solar inflow, with no heat store.")
            values = {"technology": _PLANTS[kind], "profile": _profile(draft, name, forecast_mw)}
            values |= {"capacity_mw": p_max_mw, "cost_per_mwh": row.number("VOM")}
            curtailable = series.get("Generator", name, "PMin MW") is None
            draft.add("plants", row.where, name=name, bus=row.text("Bus ID"), curtailable=curtailable, **values)
        elif kind == "STORAGE":
            values = {
                "energy_mwh": 1000 * heads[name].number("Max Volume GWh"),
                "initial_energy_mwh": 1000 * heads[name].number("Initial Volume GWh"),
                "efficiency": row.number("Storage Roundtrip Efficiency") / 100,
            }
            draft.add("stores", row.where, name=name, bus=row.text("Bus ID"), p_max_mw=p_max_mw, **values)
            continue
        else:
            remedy = suggest(kind, [*_UNITS, *_PLANTS, "STORAGE"])
            raise InputError(f"{kind!r} is unknown", remedy, where=row.where, field="Unit Type")
        technologies[row.text("Category")] = (_UNITS | _PLANTS)[kind]
    return technologies


def _listed(row: Row, column: str) -> list[str]:
    return [part.strip() for part in row.text(column).strip("()").split(",")]


def is_rts_gmlc(request: Request) -> bool:
    return source_folder(request.path) is not None


def read_rts_gmlc(request: Request) -> Draft:
    folder = source_folder(request.path) or request.path
    draft = Draft(str(folder))
    series = _DayAheadSeries(folder, request.horizon, draft.notes)
    _read_network(folder, series, draft)
    technologies = _read_generators(folder, series, draft)
    for row in read_table(folder / "reserves.csv", ["Reserve Product"], draft.notes).rows:
        name = row.text("Reserve Product")
        profile = _profile(draft, name, series.get("Reserve", name, "Requirement"))
        categories = _listed(row, "Eligible Device SubCategories")
        draft.add(
            "reserves",
            row.where,
            name=name,
            direction=row.text("Direction").lower(),
            profile=profile,
            requirement_mw=None if profile else row.number("Requirement (MW)"),
            response_minutes=row.number("Timeframe (sec)") / 60,
            zones=_listed(row, "Eligible Regions"),
            technologies=sorted({technologies.get(category, category) for category in categories}),
        )
    draft.notes.append(
        "The source's Inertia MJ/MW is read as H on each unit's Base MVA, since it does not say which power it is "
        "per. On PMax MW the units would have less inertia."
    )
    draft.notes.append("Machines feed their buses directly: the source's unit and transformer reactances are not used.")
    draft.settings = {"name": "rts-gmlc", "frequency_hz": 60, "flow_limit": "mw"}
    draft.settings |= {"start": series.start, "periods": series.periods}
    return draft
