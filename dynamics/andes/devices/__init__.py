"""The kinds of equipment in an ANDES run, a file or folder for each. `base.py` says what one does."""

from .base import Device
from .converters import Converters
from .injections import Injections
from .loads import Loads
from .machines.device import Machines
from .network import AcNetwork
from .relays import Relays

#: They are built, and they switch, in this order. Relays come before what they trip.
DEVICES: tuple[type[Device], ...] = (AcNetwork, Relays, Machines, Injections, Loads, Converters)
