"""The generators of a RAW file."""

from ..common.draft import Nameplate
from ..common.generators import add_unit
from ..common.imported import mvar_per_mw
from .raw_grid import GENERATOR_BUS, LOAD_BUS, SWING_BUS, RawGrid
from .records import RawRecord


def _reactive_range_mvar(row: RawRecord) -> tuple[float, float]:
    """A wind machine's may follow from its power factor."""
    mode = row.number("WMOD", 0)
    if mode not in (2, 3):
        return row.number("QB", -9999), row.number("QT", 9999)
    factor = row.number("WPF", 0) or 1
    mvar = row.number("PG", 0) * mvar_per_mw(factor)
    return (-abs(mvar), abs(mvar)) if mode == 2 else (mvar, mvar)


def _held_voltage_pu(grid: RawGrid, row: RawRecord, running: bool) -> float:
    """A unit that holds another bus is given the voltage that its own must have for that."""
    bus, held = row.bus("I"), row.bus("IREG", 0)
    if held == bus or held not in grid.solved or grid.solved[held].number("IDE", 1) == SWING_BUS:
        return row.number("VS", 1)
    if running and grid.solved[bus].number("IDE", 1) == GENERATOR_BUS:
        grid.source.remote_control[bus] = (held, row.number("VS", 1))
        grid.remarks["Units that hold a remote bus hold their own, where the file's power flow has it: {}."].append(
            f"{bus}_{row.text('ID', '1')}"
        )
    return abs(grid.source.voltage_pu[bus])


def read_generators(grid: RawGrid) -> None:
    owners = "O1 F1 O2 F2 O3 F3 O4 F4"
    names = f"I ID PG QG QT QB VS IREG {grid.file.since(35, 'NREG')} MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB"
    for row in grid.file.section(f"{names} {grid.file.since(35, 'BASLOD')} {owners} WMOD WPF"):
        bus, running = row.bus("I"), grid.in_service(row, "STAT", "I")
        name = f"{bus}_{row.text('ID', '1')}"
        if bus not in grid.buses:
            grid.left_out["generators at isolated buses"].append(name)
            continue
        if running and grid.solved[bus].number("IDE", 1) == LOAD_BUS:
            running = False
            grid.remarks["Generators at a load bus (IDE = 1) are out of service, as in PSS/E: {}."].append(name)
        p_mw, q_mvar = row.number("PG", 0), row.number("QG", 0)
        low_mw, high_mw = row.number("PB", -9999), row.number("PT", 9999)
        low_mvar, high_mvar = _reactive_range_mvar(row)
        if row.number("WMOD", 0) in (2, 3):
            q_mvar = min(max(q_mvar, low_mvar), high_mvar)
        within = low_mw - 0.05 <= p_mw <= high_mw + 0.05 and low_mvar - 0.05 <= q_mvar <= high_mvar + 0.05
        if running and not within:
            grid.remarks["The limits of {} are widened to the file's own output."].append(name)
            low_mw, high_mw = min(low_mw, p_mw), max(high_mw, p_mw)
            low_mvar, high_mvar = min(low_mvar, q_mvar), max(high_mvar, q_mvar)
        v_set_pu = _held_voltage_pu(grid, row, running)
        mbase = row.number("MBASE", 0) or grid.base_mva
        # The system base is the default, and would give a small machine the inertia of a large one.
        least_mw = 0.5 * mbase if mbase == grid.base_mva else 0
        add_unit(
            grid.draft,
            row.where,
            name,
            bus,
            running,
            p_mw,
            p_range_mw=(low_mw, high_mw),
            q_range_mvar=(low_mvar, high_mvar),
            labels=["wind"] if row.number("WMOD", 0) else [],
            v_set_pu=v_set_pu,
            rating_mva=mbase if least_mw < high_mw <= 1.5 * mbase else None,
        )
        grid.draft.nameplates[name] = Nameplate(mbase, row.number("ZX", 1), q_mvar * (1 if running else 0))
        if row.number("XT", 0):
            grid.left_out["step-up transformers within generator records"].append(name)
