"""The variables and parameters of the AC/DC equations, by name. Powers and voltages are per unit."""

from collections.abc import Iterable

import casadi as ca

from ....scenarios.case import Case
from ....scenarios.schema.equipment import Unit

#: By name: a column of symbols or of expressions.
Symbols = dict[str, ca.SX]

AC_SLACKS = ("short_p", "spare_p", "short_q", "spare_q")
DC_SLACKS = ("short_dc", "spare_dc")
SLACKS = (*AC_SLACKS, *DC_SLACKS, "overcurrent")
#: By terminal, and fixed at zero for a VSC.
LCC_VARIABLES = ("current", "angle", "phi", "tap")


def column(entries: Iterable[ca.SX | float]) -> ca.SX:
    """It may be empty."""
    return ca.vertcat(ca.SX(0, 1), *entries)


def units_with_curves(case: Case) -> list[Unit]:
    return [unit for unit in case.units if unit.name in case.cost_curves]


def _symbols(sizes: dict[str, int]) -> Symbols:
    return {name: ca.SX.sym(name, size) for name, size in sizes.items()}


def variables_of(case: Case) -> Symbols:
    return _symbols(
        {
            **dict.fromkeys(("va", "vm"), len(case.buses)),
            **dict.fromkeys(("p", "q"), len(case.elements)),
            # For a link, `p` is its forward part and `q` is at its `to_bus`.
            **dict.fromkeys(("reverse", "q_from"), len(case.links)),
            "setting": len(case.controls),
            "v_dc": len(case.dc_buses),
            **dict.fromkeys(("outer_vm", *LCC_VARIABLES, "overcurrent"), len(case.terminals)),
            **dict.fromkeys(AC_SLACKS, len(case.buses)),
            **dict.fromkeys(DC_SLACKS, len(case.dc_buses)),
            "curve": len(units_with_curves(case)),
        }
    )


def parameters_of(case: Case) -> Symbols:
    """An anchor draws an element's power towards a value, at a price on the squared distance."""
    return _symbols(
        {
            **dict.fromkeys(("load_p", "load_q"), len(case.buses)),
            "branch_on": len(case.branches),
            "dc_line_on": len(case.dc_lines),
            **dict.fromkeys(("on", "anchor_p", "anchor_p_price", "anchor_q", "anchor_q_price"), len(case.elements)),
            "cost_per_mwh": len(case.elements),
            **dict.fromkeys(("cost_price", "ac_slack_price", "dc_slack_price", "current_price"), 1),
        }
    )
