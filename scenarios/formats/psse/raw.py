"""PSS/E RAW files of versions 30 to 35: the AC network. Taps and switched shunts stay where the file has them."""

from ...errors import listing
from ..common.dc_grids import terminal_holders
from ..common.draft import Draft, VoltageHolder
from ..common.imported import note_left_out
from ..common.islands import drop_dead_islands
from ..common.request import Request
from .dc import read_multi_terminal, read_two_terminal, read_vsc
from .raw_branches import read_branches, read_corrections, read_transformers
from .raw_buses import read_buses, read_facts, read_fixed_shunts, read_loads, read_switched_shunts
from .raw_generators import read_generators
from .raw_grid import RawGrid


def read_raw(request: Request) -> Draft:
    grid = RawGrid(request.path)
    file, draft = grid.file, grid.draft
    draft.settings = {"name": request.path.stem, "base_mva": file.base_mva}
    if file.frequency_hz:
        draft.settings["frequency_hz"] = file.frequency_hz
    read_buses(grid)
    read_loads(grid)
    if file.version > 30:
        read_fixed_shunts(grid)
    read_generators(grid)
    read_branches(grid)
    read_transformers(grid)
    file.skip_sections(1)  # Areas.
    read_two_terminal(file, grid.solved, draft)
    read_vsc(file, grid.solved, draft)
    if file.version == 30:
        read_switched_shunts(grid)
    read_corrections(grid)
    read_multi_terminal(file, grid.solved, draft)
    file.skip_sections(4)  # Multi-section lines, zones, transfers between areas, and owners.
    statcoms = read_facts(grid)
    if file.version > 30:
        read_switched_shunts(grid)
    for bus, v_set_pu, mvar in statcoms:
        grid.source.holders.append(VoltageHolder.as_shunt(grid.buses[bus], v_set_pu, -mvar, mvar))
    for what, names in grid.left_out.items():
        note_left_out(draft, what, names)
    draft.notes += [note.format(listing(dict.fromkeys(names))) for note, names in grid.remarks.items()]
    if file.rates_current and any("rating_mva" in entry.values for entry in draft.tables["branches"]):
        draft.notes.append("Ratings that the file gives as currents are read as MVA, which is exact at 1 pu.")
    if file.has_more():
        draft.notes.append("GNE devices, induction machines and substations are not read.")
    draft.notes.append("A RAW file has no costs, so all energy is free.")
    drop_dead_islands(draft)
    grid.source.holders += terminal_holders(draft)
    draft.solve_as(grid.source)
    return draft
