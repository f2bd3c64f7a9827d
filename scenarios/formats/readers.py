"""The table of the formats that a case is read from. A new format is a module with a reader, and a row here."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ..errors import InputError
from .andes.reader import is_andes_json, is_andes_workbook, read_andes_json, read_andes_workbook
from .common.draft import Draft
from .common.request import Request
from .iit import is_iit, read_iit
from .matpower.reader import read_matpower
from .native.folder import read_layer
from .native.workbook import read_workbook_layer
from .pandapower.reader import is_pandapower, read_pandapower
from .pglib_uc import is_pglib_uc, read_pglib_uc
from .psse.raw import read_raw
from .pypsa.reader import is_pypsa_folder, read_pypsa_case
from .rts_gmlc import is_rts_gmlc, read_rts_gmlc


@dataclass(frozen=True)
class Reader:
    name: str
    #: In lower case. A folder has none.
    suffix: str
    read: Callable[[Request], Draft]
    #: Tells this format from others with the same suffix. None accepts whatever the rows before it leave.
    recognises: Callable[[Request], bool] | None = None
    #: Whether a DC file may go with it.
    takes_dc: bool = False


#: The first that fits applies.
READERS = (
    Reader("Ridethrough", ".toml", read_layer, takes_dc=True),
    Reader("MATPOWER", ".m", read_matpower, takes_dc=True),
    Reader("PSS/E", ".raw", read_raw),
    Reader("pandapower", ".json", read_pandapower, is_pandapower),
    Reader("pglib-uc", ".json", read_pglib_uc, is_pglib_uc),
    Reader("ANDES", ".json", read_andes_json, is_andes_json),
    Reader("ANDES", ".xlsx", read_andes_workbook, is_andes_workbook),
    Reader("Ridethrough", ".xlsx", read_workbook_layer),
    Reader("Ridethrough", ".xlsm", read_workbook_layer),
    Reader("PyPSA", ".nc", read_pypsa_case),
    Reader("RTS-GMLC", "", read_rts_gmlc, is_rts_gmlc),
    Reader("IIT", "", read_iit, is_iit),
    Reader("PyPSA", "", read_pypsa_case, is_pypsa_folder),
)


def _either(choices: Iterable[str]) -> str:
    *others, last = dict.fromkeys(choices)
    return f"{', '.join(others)} or {last}" if others else last


def read_draft(request: Request) -> Draft:
    """What one file or folder holds. If it is a layer, its base is not read yet."""
    path = request.path
    suffix = path.suffix.lower() if path.is_file() else ""
    candidates = [reader for reader in READERS if reader.suffix == suffix]
    if request.dc is not None and not any(reader.takes_dc for reader in candidates):
        raise InputError("it goes with a MATPOWER file only", "Leave it out.", where="options", field="dc")
    for reader in candidates:
        if reader.recognises is None or reader.recognises(request):
            return reader.read(request)
    if suffix and candidates:
        problem = f"it is no case of {_either(reader.name for reader in candidates)}"
        raise InputError(problem, "Check the file.", where=str(path))
    suffixes = _either(reader.suffix for reader in READERS if reader.suffix)
    owners = _either(f"{reader.name}'s" for reader in READERS if not reader.suffix)
    remedy = f"Give a {suffixes} file, or a folder with a case.toml or {owners} tables."
    raise InputError("this is not a case in a known format", remedy, where=str(path))
