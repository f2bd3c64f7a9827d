"""What the readers of a RAW file's sections share."""

from collections import Counter, defaultdict
from pathlib import Path

from ...errors import InputError
from ...schema.record import RawFields
from ..common.draft import Draft, SourceFlow
from .records import RawFile, RawRecord

#: The codes in a bus's `IDE`.
LOAD_BUS, GENERATOR_BUS, SWING_BUS, ISOLATED_BUS = 1, 2, 3, 4


class RawGrid:
    """The file, and what has been read of it so far."""

    def __init__(self, path: Path) -> None:
        self.draft = Draft(str(path))
        self.file = RawFile(path, self.draft.notes)
        self.version, self.base_mva = self.file.version, self.file.base_mva
        #: By bus in service: its record, and its row in the draft.
        self.solved: dict[str, RawRecord] = {}
        self.buses: dict[str, RawFields] = {}
        self.isolated: set[str] = set()
        self.left_out: dict[str, list[str]] = defaultdict(list)
        #: By note, with {} for the names: what it is about.
        self.remarks: dict[str, list[str]] = defaultdict(list)
        self.source = SourceFlow(shared_slack=True)
        self.names = Counter[str]()
        #: (Branch, table, tap or angle) for each impedance correction.
        self.corrected: list[tuple[RawFields, float, float]] = []

    def in_service(self, row: RawRecord, status: str, *ends: str) -> bool:
        for end in ends:
            if row.bus(end) not in self.buses and row.bus(end) not in self.isolated:
                raise InputError(f"there is no bus {row.bus(end)}", "Correct it.", where=row.where, field=end)
        return row.number(status, 1) != 0 and all(row.bus(end) in self.buses for end in ends)

    def add_to(self, bus: str, **amounts: float) -> None:
        for field, amount in amounts.items():
            self.buses[bus][field] = self.buses[bus].get(field, 0.0) + amount
