"""What a network file's converters do in its own power flow."""

import numpy as np

from .draft import Draft, VoltageHolder
from .imported import UNLIMITED
from .islands import joined_parts


def terminal_holders(draft: Draft) -> list[VoltageHolder]:
    """The VSC terminals that hold their AC voltage."""
    return [
        VoltageHolder(
            bus=row["bus"],
            v_set_pu=row["v_set_pu"],
            q_min_mvar=row.get("q_min_mvar", -UNLIMITED),
            q_max_mvar=row.get("q_max_mvar", UNLIMITED),
            table="terminals",
            name=row["name"],
            field="q_set_mvar",
            given_mvar=row.get("q_set_mvar", 0),
        )
        for row in draft.rows("terminals")
        if "bus" in row and "v_set_pu" in row and row.get("kind") != "lcc"
    ]


def balance_dc_grids(draft: Draft) -> None:
    """A converter that holds the DC voltage takes what the others leave, losses aside, whatever its file says."""
    buses = draft.rows("dc_buses")
    at = {bus["name"]: i for i, bus in enumerate(buses)}
    grids = joined_parts(buses, draft.rows("dc_lines"))
    for grid in np.unique(grids):
        own = [each for each in draft.rows("terminals") if grids[at[each["dc_bus"]]] == grid]
        holding = [each for each in own if each["control"] == "voltage"]
        taken_mw = sum(each["p_set_mw"] for each in own if each["control"] != "voltage")
        taken_mw += sum(bus.get("load_mw", 0) for bus, other in zip(buses, grids, strict=True) if other == grid)
        for each in holding:
            each["p_set_mw"] = min(max(-taken_mw / len(holding), each["p_min_mw"]), each["p_max_mw"])
