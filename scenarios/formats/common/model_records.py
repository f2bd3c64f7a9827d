"""One dynamic model as its file gives it."""

import re
from dataclasses import dataclass

from .governor_data import Parameters

#: What models are, by name, whether or not they are supported. Any other may be a governor.
_ROLES = {
    "inverter": re.compile(r"REGC|REGF|PVD1|DERA|ESD1|EV[12]|WT[34]G|PVGU|CSVGN|CSTATT"),
    "machine": re.compile(r"GEN"),
    "stabiliser": re.compile(r"PSS|STAB|IEE2ST|PTIST|OSTB|ST2CUT|IEEEST|IVOST|BEPSST"),
    "limiter": re.compile(r"UEL|OEL|MAXEX|MNLEX|SCL|IEEEVC|C?COMP|REMCMP"),
    "exciter": re.compile(r"(ES)?(AC|DC|ST)\d|ESURRY|EX|IEEE?[TX]|BBSEX|REXS|URST|URHIDT|CELIN|EMAC1T|IVOEX|BUDCZT"),
}


@dataclass(frozen=True)
class Source:
    """Its values have ANDES's names."""

    unit: str
    model: str
    values: Parameters
    where: str
    #: What its record says that it is, where its name may not tell.
    stated_role: str | None = None
    #: What a plant control measures, if that is not its own bus and output.
    bus: str | None = None
    branch: str | None = None

    @property
    def role(self) -> str | None:
        return self.stated_role or next((role for role, names in _ROLES.items() if names.match(self.model)), None)
