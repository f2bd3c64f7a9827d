"""Lines and transformers. PyPSA gives a line in ohms and siemens, and a transformer per unit of its own rating."""

from math import inf, pi, radians, sqrt
from typing import NamedTuple

from ...errors import suggest
from ...schema.record import RawFields
from .network import Component
from .reading import Reading
from .standard_types import LINE_FIELDS, LINE_TYPES, TRANSFORMER_FIELDS, TRANSFORMER_TYPES

BASE_MVA = 100.0
#: The reactance of a branch that has none.
_LEAST_X_PU = 1e-5
_SET_BY_TYPE = ("r", "x", "g", "b", "tap_ratio", "tap_side", "phase_shift")


class _Section(NamedTuple):
    """A π section, per unit on `BASE_MVA`."""

    series_pu: complex
    shunt_pu: complex
    size_mva: float
    tap: float = 1.0
    shift_deg: float = 0.0
    has_tap_at_bus1: bool = False


def _type_of(reading: Reading, branch: Component) -> Component | None:
    """The network's own type of that name, or else the standard one. None where the branch's own values apply."""
    if not (name := branch.text("type")):
        return None
    is_line = branch.kind == "lines"
    kind = "line_types" if is_line else "transformer_types"
    fields, standard = (LINE_FIELDS, LINE_TYPES) if is_line else (TRANSFORMER_FIELDS, TRANSFORMER_TYPES)
    if name in reading.network.tables[kind]:
        return reading.network.tables[kind][name]
    if name in standard:
        return Component(kind, name, branch.where, 1, dict(zip(fields, standard[name], strict=True)))
    if branch.number("x_pu"):
        # PyPSA has applied the type already.
        return None
    remedy = f"Export the network with export_standard_types=True. {suggest(name, standard)}"
    raise branch.refusal("type", f"there is no type {name!r}", remedy)


def _circuits(branch: Component) -> float:
    if (circuits := branch.number("num_parallel")) <= 0:
        raise branch.refusal("num_parallel", "it is not above 0", "Correct it, or clear `active`.")
    return circuits


def _line(reading: Reading, line: Component, size_mva: float, base_kv: float) -> _Section:
    series_ohm, shunt_s = complex(line.number("r"), line.number("x")), complex(line.number("g"), line.number("b"))
    if (kind := _type_of(reading, line)) is not None:
        length_km, circuits, frequency_hz = line.number("length"), _circuits(line), kind.number("f_nom")
        series_ohm = complex(kind.number("r_per_length"), kind.number("x_per_length")) * length_km / circuits
        farads = 1e-9 * kind.number("c_per_length") * length_km * circuits
        shunt_s = complex(shunt_s.real, 2 * pi * frequency_hz * farads)
        if frequency_hz in (50, 60) and "frequency_hz" not in reading.draft.settings:
            reading.draft.settings["frequency_hz"] = frequency_hz
            reading.draft.notes.append(f"The frequency is {frequency_hz:g} Hz, as in the line type {kind.name}.")
    base_ohm = base_kv**2 / BASE_MVA
    return _Section(series_ohm / base_ohm, shunt_s * base_ohm, size_mva)


def _transformer_of_type(transformer: Component, kind: Component) -> _Section:
    """Per unit on the type's rating."""
    transformer.asked.update(_SET_BY_TYPE)
    circuits, size_mva = _circuits(transformer), kind.number("s_nom")
    r_pu, z_pu = kind.number("vscr") / 100, kind.number("vsc") / 100
    if size_mva <= 0 or z_pu < r_pu:
        raise kind.refusal("vsc", "the type has no s_nom, or its vsc is below its vscr", "Correct it.")
    g_pu = kind.number("pfe") / 1000 / size_mva
    b_pu = -sqrt(max((kind.number("i0") / 100) ** 2 - g_pu**2, 0))
    tap = 1 + (transformer.number("tap_position") - kind.number("tap_neutral")) * kind.number("tap_step") / 100
    series_pu, shunt_pu = complex(r_pu, sqrt(z_pu**2 - r_pu**2)) / circuits, complex(g_pu, b_pu) * circuits
    return _Section(series_pu, shunt_pu, size_mva, tap, kind.number("phase_shift"), kind.flag("tap_side"))


def _transformer(reading: Reading, transformer: Component) -> _Section:
    number = transformer.number
    if (kind := _type_of(reading, transformer)) is not None:
        own = _transformer_of_type(transformer, kind)
    else:
        shift_deg = reading.steady(transformer, "phase_shift", "mean")
        series_pu, shunt_pu = complex(number("r"), number("x")), complex(number("g"), number("b"))
        tap, at_bus1 = number("tap_ratio") or 1.0, transformer.flag("tap_side")
        own = _Section(series_pu, shunt_pu, number("s_nom"), tap, shift_deg, at_bus1)
    if own.size_mva <= 0:
        raise transformer.refusal("s_nom", "it is 0, but it is the base of the impedance", "Give it in MVA.")
    series_pu, shunt_pu = own.series_pu * BASE_MVA / own.size_mva, own.shunt_pu * own.size_mva / BASE_MVA
    if transformer.text("model") == "t":
        # The π section that equals a T section.
        factor = 1 + series_pu * shunt_pu / 4
        series_pu, shunt_pu = series_pu * factor, shunt_pu / factor
    size_mva = reading.size(transformer) if transformer.flag("s_nom_extendable") else own.size_mva
    return own._replace(series_pu=series_pu, shunt_pu=shunt_pu, size_mva=size_mva)


def _rating_mw(reading: Reading, branch: Component, section: _Section, any_rated: bool) -> float | None:
    if not section.size_mva and not any_rated:
        reading.tell("No line has an s_nom, so these have no limit: {}.", branch)
        return None
    rating_mw = section.size_mva * reading.steady(branch, "s_max_pu", "lowest")
    if rating_mw <= 0:
        attribute = "s_max_pu" if section.size_mva else "s_nom"
        raise branch.refusal(attribute, "the branch may carry nothing", "Give its rating, or clear `active`.")
    if not section.shift_deg:
        # In a linear power flow, a limit on the angle is one on the flow.
        per_rad_mw = BASE_MVA / abs(section.series_pu.imag * section.tap)
        rating_mw = min(rating_mw, radians(branch.number("v_ang_max")) * per_rad_mw)
    return rating_mw


def _add_branch(
    reading: Reading, branch: Component, section: _Section, buses: dict[str, RawFields], any_rated: bool
) -> None:
    if not section.series_pu.imag:
        section = section._replace(series_pu=section.series_pu + 1j * _LEAST_X_PU)
        reading.tell(f"These branches have no reactance, and are given {_LEAST_X_PU:g} pu: {{}}.", branch)
    ends, shift_deg = [branch.text("bus0"), branch.text("bus1")], section.shift_deg
    if section.has_tap_at_bus1:
        ends, shift_deg = ends[::-1], -shift_deg
    rating_mw = _rating_mw(reading, branch, section, any_rated)
    fields: RawFields = {"from_bus": ends[0], "to_bus": ends[1], "rating_mva": rating_mw}
    fields |= {"r_pu": section.series_pu.real, "x_pu": section.series_pu.imag, "b_pu": section.shunt_pu.imag}
    fields |= {"tap": section.tap, "shift_deg": (shift_deg + 180) % 360 - 180}
    if "v_ang_max" in branch.asked and (most_deg := branch.number("v_ang_max")) < inf:
        fields |= {"angle_min_deg": -most_deg, "angle_max_deg": most_deg}
    reading.add("branches", branch, **fields)
    # A case's branch has no conductance, so its buses take it.
    for end, tap in zip(ends, (section.tap, 1.0), strict=True):
        if section.shunt_pu.real:
            buses[end]["shunt_mw"] = buses[end].get("shunt_mw", 0) + BASE_MVA * section.shunt_pu.real / 2 / tap**2


def add_branches(reading: Reading, buses: dict[str, RawFields]) -> None:
    sections = {}
    for branch in reading.network.active("lines", "transformers"):
        size_mva = reading.size(branch)
        if branch.flag("s_nom_extendable") and not size_mva:
            reading.leave_out(branch, "they have no capacity")
        elif branch.kind == "lines":
            sections[branch] = _line(reading, branch, size_mva, buses[branch.text("bus0")]["base_kv"])
        else:
            sections[branch] = _transformer(reading, branch)
    any_rated = any(section.size_mva for branch, section in sections.items() if branch.kind == "lines")
    for branch, section in sections.items():
        _add_branch(reading, branch, section, buses, any_rated)
    if any(section.series_pu.real or section.shunt_pu.real for section in sections.values()):
        reading.draft.notes.append("A schedule with a network covers its losses, which PyPSA's by default does not.")
