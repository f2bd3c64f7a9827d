"""The records of a DYR file that belong to no one generator: relays and load models."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from ...errors import InputError, listing
from ...schema.dynamic_models import BELOW_ANY_HZ, BEYOND_ANY_PU
from ..common.draft import Draft
from ..common.load_models import LoadDependence, LoadModels
from .records import to_number

#: By what they measure. A relay on impedance or current is taken to pick up only where the voltage is disturbed.
_FREQUENCY_RELAYS = re.compile(r"LDS|DLSH|UFLS|FRQ")
_VOLTAGE_RELAYS = re.compile(r"LVS|UVLS|VTG")
_CURRENT_RELAYS = re.compile(r"RELAY|DISTR|TIOCR|RXR|SLLP|SLNOS|SLYPN|CIROS|LOEXR|SCGAP|DPDTR")
_OTHER_RELAYS = re.compile(r"UVUF|VPERHZ|NRCGP")
_LOADS = re.compile(r"IEEL|LDFR|CLOD|CIM[56W]|CMLD|CMPLDW|ACMT|EXTL")
#: The endings of models for a group of loads.
_GROUPS = ("OW", "ZN", "AR", "AL")
#: The code by which a user-written model says that it is a load's characteristic, and not its relay.
_LOAD_CODE = "12"
#: Where the settings of a relay are not known, it is taken to pick up beyond these: a share of nominal, and pu.
_UNKNOWN_BAND = 0.008
_UNKNOWN_VOLTAGES_PU = (0.8, 1.2)


@dataclass(frozen=True)
class DyrRecord:
    """`fields` follow the model's name. A user-written model has USRMDL or the like as its `kind`."""

    first: str
    model: str
    fields: Sequence[str]
    where: str
    kind: str = ""

    @property
    def code(self) -> str:
        """What a user-written model says that it is."""
        names = [text.upper() for text in self.fields]
        after = names[names.index(self.model) + 1 :] if self.kind and self.model in names else []
        return after[0] if after else ""

    @property
    def is_load_model(self) -> bool:
        return self.code == _LOAD_CODE if self.kind == "USRLOD" else bool(_LOADS.match(self.model))

    @property
    def is_relay(self) -> bool:
        patterns = (_FREQUENCY_RELAYS, _VOLTAGE_RELAYS, _CURRENT_RELAYS, _OTHER_RELAYS)
        named = any(pattern.match(self.model) for pattern in patterns)
        return not self.is_load_model and (named or self.kind in ("USRLOD", "USRREL", "USRMSC"))

    def values_within(self, low: float, high: float) -> list[float]:
        found = []
        for text in self.fields:
            with suppress(ValueError):
                found.append(float(text))
        return [value for value in found if low <= value <= high]

    def numbers(self, names: str, skip: int) -> dict[str, float]:
        texts, wanted = self.fields[skip:], names.split()
        if len(texts) != len(wanted):
            problem = f"{self.model} has {len(texts)} values and needs {len(wanted)}"
            raise InputError(problem, "Correct it.", where=self.where)
        return {name: to_number(text or "0", self.where, name) for name, text in zip(wanted, texts, strict=True)}


class NetworkRecords:
    """`elements` has each generator's name by bus_ID."""

    def __init__(self, draft: Draft, elements: dict[str, str]) -> None:
        self.draft, self.elements, self.loads = draft, elements, LoadModels(draft)
        self._watched: list[str] = []

    def take(self, record: DyrRecord) -> bool:
        """Whether the record is a relay or a load model of something in the case."""
        if record.is_load_model:
            return self._add_load_model(record)
        if not record.is_relay:
            return False
        before = [len(self.draft.tables[table]) for table in ("watched_relays", "bus_relays")]
        self._add_relay(record)
        watched, acting = (len(self.draft.tables[table]) for table in ("watched_relays", "bus_relays"))
        if watched > before[0]:
            self._watched.append(record.model)
        return [watched, acting] != before

    def _subsystem(self, record: DyrRecord) -> list[str] | None:
        """The buses with a load that a record names. None for a zone or an owner, which the case does not keep."""
        if record.kind:
            return None
        match record.model[-2:]:
            case "BL":
                inside = [record.first]
            case "AR":
                inside = [name for name, bus in self.loads.buses.items() if bus.get("zone") == f"area {record.first}"]
            case "AL":
                inside = list(self.loads.buses)
            case _:
                return None
        return [bus for bus in inside if self.loads.ids_at(bus, record.fields[0].upper())]

    def _watch(self, record: DyrRecord, bus: str, quantity: str, **settings: object) -> None:
        if bus in self.loads.buses:
            self.draft.add("watched_relays", record.where, model=record.model, bus=bus, quantity=quantity, **settings)

    def _act(self, record: DyrRecord, bus: str, quantity: str, **settings: object) -> None:
        if bus in self.loads.buses:
            self.draft.add("bus_relays", record.where, model=record.model, bus=bus, quantity=quantity, **settings)

    def _add_tripping(self, record: DyrRecord, quantity: str) -> None:
        values = record.numbers("low high pickup_s breaker_s", skip=3)
        if quantity == "voltage_pu" and values["high"] >= BEYOND_ANY_PU:
            del values["high"]
        elif quantity == "frequency_hz" and values["low"] < BELOW_ANY_HZ:
            del values["low"]
        watched, bus = (text.lstrip("+0") for text in record.fields[:2])
        watched = watched if watched in self.loads.buses else bus
        if record.model.endswith("DCAT"):
            # This variant disconnects the bus, whichever machine it names.
            tripped = [name for key, name in self.elements.items() if key.startswith(f"{bus}_")]
            if bus in self.loads.loads_mw:
                self._act(record, watched, quantity, **values, sheds_at=bus)
        else:
            tripped = [name for key, name in self.elements.items() if key == f"{bus}_{record.fields[2]}".upper()]
        for name in tripped:
            self._act(record, watched, quantity, **values, trips=name)

    def _add_relay(self, record: DyrRecord) -> None:
        quantity = "voltage_pu" if _VOLTAGE_RELAYS.match(record.model) else "frequency_hz"
        if not record.kind and re.fullmatch(r"(FRQ|VTG)(TP|DC)AT", record.model):
            self._add_tripping(record, quantity)
        elif not record.kind and re.fullmatch(r"L[DV]SH(BL|OW|ZN|AR|AL)", record.model):
            self._add_shedding(record, quantity)
        else:
            self._add_unknown_relay(record)

    def _add_unknown_relay(self, record: DyrRecord) -> None:
        """Any value that could be a threshold is taken for one, with no delay."""
        nominal_hz, model = self.draft.settings.get("frequency_hz", 60), record.model
        lows_hz = record.values_within(0.9 * nominal_hz, nominal_hz - 0.01)
        highs_hz = record.values_within(nominal_hz + 0.01, 1.1 * nominal_hz)
        band_hz = _UNKNOWN_BAND * nominal_hz
        low_pu, high_pu = _UNKNOWN_VOLTAGES_PU
        frequency = {
            "low": max(lows_hz, default=nominal_hz - band_hz),
            "high": min(highs_hz, default=nominal_hz + band_hz),
        }
        voltage = {"low": low_pu, "high": high_pu}
        if not _CURRENT_RELAYS.match(model):
            voltage["low"] = max(record.values_within(low_pu, 0.97), default=low_pu)
            voltage["high"] = min(record.values_within(1.03, high_pu), default=high_pu)
        # The first field of a USRMSC record counts instances, and is no bus.
        at_one_bus = record.first in self.loads.buses and record.kind != "USRMSC" and model[-2:] not in _GROUPS
        watched = [record.first] if at_one_bus else self.loads.buses
        for bus in watched:
            if not (_VOLTAGE_RELAYS.match(model) or _CURRENT_RELAYS.match(model)):
                self._watch(record, bus, "frequency_hz", **frequency)
            if not _FREQUENCY_RELAYS.match(model):
                self._watch(record, bus, "voltage_pu", **voltage)

    def _add_shedding(self, record: DyrRecord, quantity: str) -> None:
        by_voltage = quantity == "voltage_pu"
        values = record.numbers("low1 t1 frac1 low2 t2 frac2 low3 t3 frac3 TB", skip=2 if by_voltage else 1)
        covered = self._subsystem(record)
        remote = record.fields[1] if by_voltage and record.fields[1] in self.loads.buses else None
        buses = self.loads.loads_mw if covered is None else covered
        stages = [k for k in (1, 2, 3) if values[f"frac{k}"] > 0 and values[f"low{k}"] > 0]
        for bus in buses:
            for k in stages:
                stage = {"low": values[f"low{k}"], "pickup_s": values[f"t{k}"], "breaker_s": values["TB"]}
                if covered is None:
                    self._watch(record, remote or bus, quantity, **stage)
                else:
                    loads_mw = self.loads.loads_mw[bus]
                    named_mw = sum(loads_mw[key] for key in self.loads.ids_at(bus, record.fields[0].upper()))
                    fraction = min(values[f"frac{k}"], 1) * named_mw / sum(loads_mw.values())
                    self._act(record, remote or bus, quantity, **stage, sheds_at=bus, fraction=min(fraction, 1))

    def _add_load_model(self, record: DyrRecord) -> bool:
        covered = self._subsystem(record)
        if covered == []:
            return False
        if covered is None or not record.model.startswith("IEEL"):
            self.loads.omit(record.model, record.where)
            return True
        v = record.numbers("a1 a2 a3 a4 a5 a6 a7 a8 n1 n2 n3 n4 n5 n6", skip=1)
        active = [(v[f"a{k}"], v[f"n{k}"]) for k in (1, 2, 3)]
        reactive = [(v[f"a{k}"], v[f"n{k}"]) for k in (4, 5, 6)]
        identifier = record.fields[0].upper()
        # A record for fewer loads takes the place of one for more.
        precedence = 2 * ("AL", "AR", "BL").index(record.model[-2:])
        if identifier != "*":
            precedence += 1
        for bus in covered:
            self.loads.add(bus, identifier, LoadDependence(active, reactive, v["a7"], record.where), precedence)
        return True

    def finish(self) -> None:
        self.loads.finish()
        if self._watched:
            self.draft.notes.append(
                f"{len(self._watched)} relays ({listing(dict.fromkeys(self._watched))}) are watched but do not act. "
                "No run in which one would have acted is secure."
            )
