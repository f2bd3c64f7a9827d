"""The DC lines of a PSS/E RAW file. `buses` are the records of the buses in service."""

from collections import Counter
from math import acos, copysign, cos, degrees, pi, radians, sin, sqrt, tan

from ...errors import InputError, listing
from ...schema.record import RawFields
from ..common.draft import DcLineData, Draft
from ..common.imported import LEAST_DC_R_PU, UNRATED_MW, mvar_per_mw, note_left_out, numbered, rating
from .records import RawFile, RawRecord

_BRIDGE = 3 * sqrt(2) / pi
#: The codes in a VSC's `TYPE`.
_HOLDS_VOLTAGE, _HOLDS_POWER = 1, 2
_LCC = "IB N ANGMX ANGMN RC XC EBAS TR TAP TPMX TPMN TSTP"


def _positive(row: RawRecord, field: str, default: float | None = None) -> float:
    if (value := row.number(field, default)) <= 0:
        raise InputError("it is not positive", "Correct it.", where=row.where, field=field)
    return value


def _lcc_angle(row: RawRecord, bus: RawRecord, dc_kv: float, dc_ka: float, inverts: bool) -> tuple[float, float, float]:
    """Its angle at the file's voltage and tap, or the nearest limit; then the drop and the voltage before it, in kV."""
    bridges = _positive(row, "N")
    drop_kv = bridges * 3 / pi * row.number("XC", 0) * dc_ka
    ideal_kv = dc_kv + drop_kv + 2 * bridges * row.number("RC", 0) * dc_ka * (-1 if inverts else 1)
    source_kv = bridges * _BRIDGE * bus.number("VM", 1) * _positive(row, "EBAS") * _positive(row, "TR", 1)
    angle = acos(min(max(ideal_kv * _positive(row, "TAP", 1) / max(source_kv, 1e-9), 0), 1))
    return min(max(angle, radians(row.number("ANGMN"))), radians(min(row.number("ANGMX"), 89))), drop_kv, ideal_kv


def _lcc_mvar_per_mw(row: RawRecord, bus: RawRecord, dc_kv: float, dc_ka: float, inverts: bool) -> float:
    angle, drop_kv, ideal_kv = _lcc_angle(row, bus, dc_kv, dc_ka, inverts)
    end = acos(min(max(cos(angle) * (1 - 2 * drop_kv / max(ideal_kv, 1e-9)), -0.99), 1))
    if end - angle < 1e-6:
        return tan(angle)
    return (2 * (end - angle) + sin(2 * angle) - sin(2 * end)) / (cos(2 * angle) - cos(2 * end) or 1e-9)


def _current_ka(head: RawRecord) -> float:
    """`SETVL` is a current, or the power at the rectifier, or if negative that at the inverter."""
    order, scheduled_kv = head.number("SETVL"), _positive(head, "VSCHD")
    if head.number("MDC") == 2:
        return abs(order) / 1000
    line_ohms = head.number("RDC")
    ohms = (line_ohms if order > 0 else 0.0) - head.number("RCOMP", 0)
    square = scheduled_kv**2 + 4 * ohms * abs(order)
    if square < 0:
        raise InputError("the line cannot carry it", "Check VSCHD.", where=head.where, field="SETVL")
    return 2 * abs(order) / (scheduled_kv + sqrt(square))


def _link_fields(head: RawRecord, rectifier: RawRecord, inverter: RawRecord, buses: dict[str, RawRecord]) -> RawFields:
    ka = _current_ka(head)
    inverter_kv = max(head.number("VSCHD") - head.number("RCOMP", 0) * ka, 1e-6)
    rectifier_kv = inverter_kv + head.number("RDC") * ka

    def copper_mw(end: RawRecord) -> float:
        return 2 * end.number("N") * end.number("RC", 0) * ka**2

    sent_mw = rectifier_kv * ka + copper_mw(rectifier)
    delivered_mw = inverter_kv * ka - copper_mw(inverter)
    rectifier_ratio = _lcc_mvar_per_mw(rectifier, buses[rectifier.bus("IB")], rectifier_kv, ka, inverts=False)
    inverter_ratio = _lcc_mvar_per_mw(inverter, buses[inverter.bus("IB")], inverter_kv, ka, inverts=True)
    # A link has one ratio for both ends, so its reactive set points make up the difference.
    shared_ratio = min(max((rectifier_ratio + inverter_ratio) / 2, 0), 1)
    return {
        "from_bus": rectifier.bus("IB"),
        "to_bus": inverter.bus("IB"),
        "p_set_mw": delivered_mw,
        "p_max_mw": delivered_mw,
        "loss_fraction": 1 - delivered_mw / sent_mw if sent_mw else 0,
        "mvar_per_mw": shared_ratio,
        "compensation": 0,
        "q_from_set_mvar": shared_ratio * sent_mw - rectifier_ratio * rectifier_kv * ka,
        "q_set_mvar": shared_ratio * delivered_mw - inverter_ratio * inverter_kv * ka,
    }


def _dynamic_data(
    head: RawRecord, rectifier: RawRecord, inverter: RawRecord, buses: dict[str, RawRecord]
) -> DcLineData:
    """Per unit of the inverter's voltage and of the scheduled current. A line in current control never leaves it."""
    ka = _current_ka(head)
    dc_kv = max(head.number("VSCHD") - head.number("RCOMP", 0) * ka, 1e-6)
    fields = {"base_mw": dc_kv * ka, "compounding_pu": head.number("RCOMP", 0) * ka / dc_kv}
    fields["current_margin"] = min(max(head.number("DELTI", 0), 0), 1)
    fields["current_mode_pu"] = 10 if head.number("MDC") == 2 else head.number("VCMOD", 0) / dc_kv
    for row, end_kv, name, angle_name in (
        (rectifier, dc_kv + head.number("RDC") * ka, "rectifier", "firing_deg"),
        (inverter, dc_kv, "inverter", "extinction_deg"),
    ):
        angle, drop_kv, _ = _lcc_angle(row, buses[row.bus("IB")], end_kv, ka, inverts=row is inverter)
        fields |= {angle_name: max(degrees(angle), 0.1), f"{name}_drop_pu": max(drop_kv / dc_kv, 1e-4)}
    return DcLineData(dc_kv, fields)


def read_two_terminal(file: RawFile, buses: dict[str, RawRecord], draft: Draft) -> None:
    """Each becomes a link with the file's losses and reactive draw. Its filters are among the file's shunts."""
    idle, names = [], Counter[str]()
    for head in file.section("NAME MDC RDC SETVL VSCHD VCMOD RCOMP DELTI"):
        name = numbered(head.text("NAME", "DC"), names)
        ends = [file.record(_LCC) for _ in range(2)]
        if not head.number("MDC", 0) or any(end.bus("IB") not in buses for end in ends):
            idle.append(name)
            continue
        rectifier, inverter = ends
        draft.add("links", head.where, name=name, **_link_fields(head, rectifier, inverter, buses))
        if _current_ka(head):
            draft.dc_lines[name] = _dynamic_data(head, rectifier, inverter, buses)
        draft.notes.append("A RAW file rates no two-terminal DC line, so each may carry up to its set point.")
    by_ends = Counter((row["from_bus"], row["to_bus"]) for row in draft.rows("links"))
    if poles := [row["name"] for row in draft.rows("links") if by_ends[row["from_bus"], row["to_bus"]] > 1]:
        draft.notes.append(
            f"{listing(poles)} run side by side. Give those that can block together one `bipole` in links.csv."
        )
    note_left_out(draft, "two-terminal DC lines that are blocked or end at no bus in service", idle)


def _vsc_fields(row: RawRecord, base_kv: float, base_mva: float) -> RawFields:
    rating_mw = rating(row.number("SMAX", 0)) or UNRATED_MW
    set_point = row.number("DCSET")
    p_mw = set_point if row.number("TYPE") == _HOLDS_POWER else 0.0
    fields: RawFields = {"p_min_mw": min(-rating_mw, p_mw), "p_max_mw": max(rating_mw, p_mw), "p_set_mw": p_mw}
    fields |= {"q_min_mvar": row.number("MINQ", -9999), "q_max_mvar": row.number("MAXQ", 9999)}
    fields |= {"loss_a_pu": row.number("ALOSS", 0) / 1000 / base_mva, "loss_fraction": row.number("BLOSS", 0) / base_kv}
    if row.number("MODE", 1) == 1:
        return fields | {"v_set_pu": row.number("ACSET", 1)}
    factor = row.number("ACSET", 1)
    return fields | {"q_set_mvar": p_mw * mvar_per_mw(factor)}


def read_vsc(file: RawFile, buses: dict[str, RawRecord], draft: Draft) -> None:
    idle, names = [], Counter[str]()
    for head in file.section("NAME MDC RDC"):
        name = numbered(head.text("NAME", "VSC"), names)
        ends = [file.record("IB TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS SMAX IMAX PWF MAXQ MINQ") for _ in range(2)]
        if not head.number("MDC", 1) or any(end.bus("IB") not in buses or not end.number("TYPE") for end in ends):
            idle.append(name)
            continue
        master = min(ends, key=lambda end: end.number("TYPE"))
        if master.number("TYPE") != _HOLDS_VOLTAGE:
            draft.notes.append(f"Neither end of {name} holds the DC voltage, so the first does, at 100 kV.")
        base_kv = _positive(master, "DCSET") if master.number("TYPE") == _HOLDS_VOLTAGE else 100
        nodes = [f"{name} {k}" for k in (1, 2)]
        for node, end in zip(nodes, ends, strict=True):
            fields = _vsc_fields(end, base_kv, file.base_mva)
            if end is master:
                other = ends[1] if end is ends[0] else ends[0]
                fields |= {"control": "voltage", "p_set_mw": -other.number("DCSET")}
            draft.add("dc_buses", head.where, name=node)
            draft.add("terminals", end.where, name=node, bus=end.bus("IB"), dc_bus=node, **fields)
        r_pu = max(head.number("RDC", 0) * file.base_mva / base_kv**2, LEAST_DC_R_PU)
        draft.add("dc_lines", head.where, name=name, from_bus=nodes[0], to_bus=nodes[1], r_pu=r_pu)
    note_left_out(draft, "VSC lines that are out of service or end at no bus in service", idle)


def _lcc_fields(row: RawRecord, base_kv: float, base_mva: float) -> RawFields:
    source_pu = _positive(row, "N") * _BRIDGE * _positive(row, "EBAS") * _positive(row, "TR", 1) / base_kv
    return {
        "kind": "lcc",
        "commutation_x_pu": row.number("N") * 3 / pi * row.number("XC", 0) * base_mva / base_kv**2,
        "angle_min_deg": row.number("ANGMN"),
        "angle_max_deg": min(row.number("ANGMX"), 89),
        "tap_min": source_pu / _positive(row, "TPMX", 1.5),
        "tap_max": source_pu / _positive(row, "TPMN", 0.51),
    }


def _add_pole(
    head: RawRecord, name: str, field: str, rows: list[RawRecord], nodes: dict[str, str], draft: Draft
) -> float:
    """One converter holds the pole's voltage, which is returned in kV, and takes what the others leave."""
    base_mva = draft.settings["base_mva"]
    master = next((row for row in rows if row.bus("IB") == head.bus(field)), None)
    if master is None:
        raise InputError("no converter of that pole is at this bus", "Correct it.", where=head.where, field=field)
    base_kv = abs(master.number("SETVL"))
    if not base_kv:
        raise InputError("the pole's voltage is zero", "Give it in kV.", where=master.where, field="SETVL")
    scale = base_kv / 1000 if head.number("MDC") == 2 else 1
    fed_mw = {row.where: -row.number("SETVL") * scale for row in rows if row is not master}
    fed_mw[master.where] = -sum(fed_mw.values())
    for row in rows:
        if (node := nodes.get(row.bus("IB"))) is None:
            raise InputError("no DC bus names this converter", "Add one.", where=row.where, field="IB")
        p_mw, fields = fed_mw[row.where], _lcc_fields(row, base_kv, base_mva)
        reach_mw = p_mw * (1.25 if row is master else 1)
        fields |= {"p_set_mw": p_mw, "p_min_mw": min(reach_mw, 0), "p_max_mw": max(reach_mw, 0)}
        fields["control"] = "voltage" if row is master else "power"
        draft.add("terminals", row.where, name=f"{name} at {row.bus('IB')}", bus=row.bus("IB"), dc_bus=node, **fields)
    return base_kv


def read_multi_terminal(file: RawFile, buses: dict[str, RawRecord], draft: Draft) -> None:
    idle, names = [], Counter[str]()
    for head in file.section("NAME NCONV NDCBS NDCLN MDC VCONV VCMOD VCONVN"):
        name = numbered(head.text("NAME", "MTDC"), names)
        converters = [file.record(f"{_LCC} SETVL DCPF MARG CNVCOD") for _ in range(int(head.number("NCONV")))]
        nodes = [file.record("IDC IB AREA ZONE DCNAME IDC2") for _ in range(int(head.number("NDCBS")))]
        links = [
            file.record("IDC JDC DCCKT MET RDC" if file.version > 30 else "IDC JDC DCCKT RDC")
            for _ in range(int(head.number("NDCLN")))
        ]
        if not head.number("MDC", 0) or any(row.bus("IB") not in buses for row in converters):
            idle.append(name)
            continue
        if stacked := next((row for row in nodes if row.number("IDC2", 0)), None):
            problem = "converters in series, or with a return conductor, are not modelled"
            raise InputError(problem, "Ground each converter directly.", where=stacked.where, field="IDC2")
        at = {row.bus("IB", 0): f"{name} {row.bus('IDC')}" for row in nodes}
        poles_kv = []
        for field, sign in (("VCONV", 1), ("VCONVN", -1)):
            if rows := [row for row in converters if copysign(1, row.number("CNVCOD", 1)) == sign]:
                poles_kv.append(_add_pole(head, name, field, rows, at, draft))
        if len(set(poles_kv)) != 1:
            raise InputError("the poles' voltages differ", "Give them one.", where=head.where, field="VCONVN")
        for row in nodes:
            draft.add("dc_buses", row.where, name=f"{name} {row.bus('IDC')}")
        for row in links:
            ends = {"from_bus": f"{name} {row.bus('IDC')}", "to_bus": f"{name} {row.bus('JDC')}"}
            r_pu = max(row.number("RDC") * file.base_mva / poles_kv[0] ** 2, LEAST_DC_R_PU)
            draft.add(
                "dc_lines", row.where, name=numbered(f"{ends['from_bus']}-{row.bus('JDC')}", names), **ends, r_pu=r_pu
            )
        draft.notes.append(
            f"The terminals of {name} may carry up to their set points; the one that holds its voltage 125%."
        )
    note_left_out(draft, "multi-terminal DC lines that are blocked or end at no bus in service", idle)
