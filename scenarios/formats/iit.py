"""The Illinois Institute of Technology's unit commitment tables, as CSV files. Its 118-bus case is known by them."""

from collections import Counter
from pathlib import Path

from ..errors import InputError
from .common.draft import Draft
from .common.imported import numbered
from .common.request import Request
from .common.tables import Row, read_table

_UNIT_COLUMNS = {
    "p_max_mw": "Pmax (MW)",
    "p_min_mw": "Pmin (MW)",
    "q_max_mvar": "Qmax(MVAR)",
    "q_min_mvar": "Qmin(MVAR)",
    "initial_status_h": "Ini.State(h)",
    "min_down_h": "MinOff(h)",
    "min_up_h": "MinOn(h)",
    "ramp_mw_per_h": "Ramp(MW/h)",
}
_FUEL_COLUMNS = {
    "no_load_cost_per_h": "a(MBtu)",
    "cost_per_mwh": "b(MBtu/MW)",
    "cost_per_mw2h": "c(MBtu/MW2)",
    "start_cost": "StartUp(MBtu)",
}


def is_iit(request: Request) -> bool:
    return (request.path / "hourly_load.csv").is_file() and (request.path / "bus_load.csv").is_file()


def _rows(folder: Path, name: str, draft: Draft, *columns: str) -> tuple[Row, ...]:
    return read_table(folder / f"{name}.csv", columns, draft.notes).rows


def _refuse_leftovers(rows: dict[str, Row], what: str) -> None:
    for name, row in rows.items():
        raise InputError(f"there is no {what} {name}", "Correct the row or remove it.", where=row.where)


def _read_buses(folder: Path, draft: Draft) -> None:
    """A bus's load is its share of each hour's total."""
    loads: dict[str, Row] = {}
    for row in _rows(folder, "bus_load", draft, "Bus No", "Pd (MW)", "Qd (MVAR)"):
        if loads.setdefault(row.text("Bus No"), row) is not row:
            raise InputError("the bus is given twice", "Keep one row.", where=row.where, field="Bus No")
    hours = _rows(folder, "hourly_load", draft, "H", "Real Load(MW)", "Reactive Load(MVAR)")
    for hour, row in enumerate(hours, start=1):
        if row.number("H") != hour:
            raise InputError(f"hour {hour} should come here", "List every hour in order.", where=row.where, field="H")
    for name, own, hourly in (
        ("load_mw", "Pd (MW)", "Real Load(MW)"),
        ("load_mvar", "Qd (MVAR)", "Reactive Load(MVAR)"),
    ):
        total = sum(row.number(own) for row in loads.values())
        if not total:
            raise InputError("the loads add up to zero", "Correct them.", where=str(folder / "bus_load.csv"), field=own)
        draft.add("profiles", draft.where, name=name, values=[row.number(hourly) / total for row in hours])
    for row in _rows(folder, "buses", draft, "Bus No.", "Voltage-Max (pu)", "Voltage-Min (pu)"):
        values = {"v_min_pu": row.number("Voltage-Min (pu)"), "v_max_pu": row.number("Voltage-Max (pu)")}
        if (load := loads.pop(row.text("Bus No."), None)) is not None:
            values |= {"load_mw": load.number("Pd (MW)"), "load_mvar": load.number("Qd (MVAR)")}
        profiles = {"load_profile": "load_mw", "load_mvar_profile": "load_mvar"}
        draft.add("buses", row.where, name=row.text("Bus No."), **values, **profiles)
    _refuse_leftovers(loads, "bus")


def _read_branches(folder: Path, draft: Draft) -> None:
    rows = _rows(folder, "transformers", draft, "From Bus", "ToBus", "Tap Initial")
    transformers = {f"{row.text('From Bus')}-{row.text('ToBus')}": row for row in rows}
    seen = Counter[str]()
    for row in _rows(folder, "branches", draft, "From Bus", "To Bus", "R (pu)", "X (pu)"):
        ends = {"from_bus": row.text("From Bus"), "to_bus": row.text("To Bus")}
        name = numbered("-".join(ends.values()), seen)
        values = {"r_pu": row.number("R (pu)"), "x_pu": row.number("X (pu)"), "b_pu": row.number("B (pu)")}
        if (own := transformers.pop(name, None)) is not None:
            values |= {"tap": own.number("Tap Initial"), "shift_deg": own.number("Angle Initial")}
            for kind, column in (("tap", "Tap"), ("shift", "Angle")):
                low, high = own.number(f"{column}Min"), own.number(f"{column}Max")
                if low > high:
                    draft.notes.append(f"{column}Min of {name} is above its {column}Max, so they are swapped.")
                if low != high:
                    span = {"minimum": min(low, high), "maximum": max(low, high)}
                    draft.add("controls", own.where, name=f"{name} {kind}", kind=kind, element=name, **span)
        draft.add("branches", row.where, name=name, **ends, **values, rating_mva=row.number("Flow Limit (MW)"))
    _refuse_leftovers(transformers, "branch")


def read_iit(request: Request) -> Draft:
    folder = request.path
    draft = Draft(str(folder), {"name": folder.resolve().name, "flow_limit": "mw"})
    _read_buses(folder, draft)
    _read_branches(folder, draft)
    for row in _rows(folder, "generators", draft, "U", "Bus No.", *_UNIT_COLUMNS.values()):
        price = row.number("FuelPrice($/MBtu)")
        values = {field: row.number(column) for field, column in _UNIT_COLUMNS.items()}
        values |= {field: price * row.number(column) for field, column in _FUEL_COLUMNS.items()}
        draft.add("units", row.where, name=f"G{row.text('U')}", bus=row.text("Bus No."), **values)
    draft.notes.append("The tables' ancillary services are not used, and they list no capacitors.")
    return draft
