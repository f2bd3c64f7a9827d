"""Every check between the tables of a case, in the order in which they run."""

from ...errors import InputError
from ..tables import Tables
from .areas import check_areas
from .couplings import check_energy_limits, check_interfaces
from .dynamic_tables import check_dynamic_tables
from .events import check_events
from .frequencies import check_initial_frequency, check_limits, check_relays
from .names import check_buses, check_names
from .network import check_controls, check_dc_grids, check_load_centre, check_outages
from .profiles import check_profiles
from .services import check_services
from .units import check_units


def check_case(case: Tables) -> None:
    """Raise `InputError` for the first contradiction. Later checks rely on earlier ones."""
    if not case.buses or not case.units:
        raise InputError("a case needs at least one bus and one unit", "Add buses.csv and units.csv.")
    check_names(case)
    check_buses(case)
    check_profiles(case)
    check_areas(case)
    check_units(case)
    check_dc_grids(case)
    check_controls(case)
    check_outages(case)
    check_load_centre(case)
    check_events(case)
    check_limits(case)
    check_initial_frequency(case)
    check_relays(case)
    check_services(case)
    check_dynamic_tables(case)
    check_energy_limits(case)
    check_interfaces(case)
