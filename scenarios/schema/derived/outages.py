"""The outages that a case must survive in steady state."""

from ..tables import Tables


def losable_names(case: Tables) -> tuple[str, ...]:
    """Everything that can be an outage."""
    return tuple(row.name for row in (*case.branches, *case.dc_lines, *case.terminals, *case.links, *case.units))


def studied_outages(case: Tables) -> tuple[str, ...]:
    if case.settings.all_outages:
        return losable_names(case)
    return tuple(row.element for row in case.outages)
