"""The kinds of equipment in an ANDES run, a file or folder for each. `base.py` says what one does."""

from .base import Device
from .bus_relays import BusRelays
from .converters import Converters
from .faults import Faults
from .injections import Injections
from .inverters.device import Inverters
from .lcc.device import LccLinks
from .loads import Loads
from .machines.device import Machines
from .machines.limiters import FieldLimiters
from .meters import Meters
from .network import AcNetwork
from .orders import Orders
from .relays import Relays
from .services import Services

#: They are built, and they switch, in this order. Relays come before what they read and what they trip.
DEVICES: tuple[type[Device], ...] = (
    *(AcNetwork, Faults, Relays, BusRelays, Meters),
    *(Machines, FieldLimiters, Injections, Loads),
    *(Services, Orders, Inverters, LccLinks, Converters),
)
