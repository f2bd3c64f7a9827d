"""How hard a search tries."""

from dataclasses import dataclass

from ..solver.highs import HighsOptions

#: The largest limit that HiGHS takes.
UNLIMITED = 2**31 - 1
#: The nodes spent on a search of part of the commitment.
LOCAL_NODES = 50
#: In so small a search, these parts of HiGHS cost more than they save.
LOCAL_OPTIONS: HighsOptions = {
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
    "mip_pool_soft_limit": 50,
    "mip_lp_age_limit": 2,
}


@dataclass(frozen=True)
class Effort:
    """When a search stops: at this relative gap, or after this many nodes. With none, only parts are searched."""

    gap: float
    nodes: int
    #: A larger model is only searched in parts, since its first node alone takes minutes.
    rows: int = UNLIMITED
