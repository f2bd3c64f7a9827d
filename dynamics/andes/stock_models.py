"""The nearest of ANDES's own models to each of the user's, for an exported case."""

from ...scenarios.schema.converters import Plant
from ...scenarios.schema.model_library import LAYOUTS, ieeeg1_fractions
from .devices.base import Run
from .devices.machines.records import StandardRecord
from .devices.machines.translation import Values, as_round_rotor
from .devices.machines.units import Mounting
from .system import AndesSystem, Value

#: The stock models that follow their block diagrams, once `_stock_values` has mended their bases.
FAITHFUL = {"GENROU", "SEXS", "TGOV1", "TGOV1N", "TGOV1DB", "GAST", "IEEEG1", "IEESGO"}


def _stock_hygov(v: Values, size: float) -> Values:
    """Its integrator lacks the gain 1/(r·Tr). Measuring the gate in that unit makes its equations the standard ones."""
    scale = v["r"] * v["Tr"]
    mended = {"R": v["R"] * size / scale, "r": size / v["Tr"], "qNL": v["qNL"] * scale / size, "Tw": v["Tw"] / scale}
    mended |= {"At": v["At"] * size / scale, "Dt": v.get("Dt", 0) / scale, "VELM": 1e4}
    return v | mended | {"GMIN": v["GMIN"] * scale / size, "GMAX": v["GMAX"] * scale / size}


def _stock_values(model: str, v: Values, size: float) -> Values:
    """Stock ANDES leaves some parameters on the system's base, and scales IEEEG1's fractions to a sum of 1."""
    if model == "HYGOV":
        return _stock_hygov(v, size)
    factors = {}
    if model == "IEESGO":
        factors = {"K1": size}
    elif model in ("ESST3A", "ESST4B", "IEEET3"):
        factors = {"KI": 1 / size, "XL": 1 / size}
    elif model == "IEEEG1":
        total = sum(ieeeg1_fractions(v))
        factors = {"K": total, "PMAX": total, "PMIN": total, "UO": total * size, "UC": total * size}
        v = {name: value for name, value in v.items() if name not in ("db", "K2", "K4", "K6", "K8")}
    return {name: int(value) if name.startswith("MODE") else value * factors.get(name, 1) for name, value in v.items()}


def _picked(v: Values, names: str) -> Values:
    return {name: v[name] for name in names.split() if name in v}


def _ggov1_as_ieeeg1(record: StandardRecord) -> Values:
    """With droop around it, its PI controller is a lead-lag."""
    v, ratio = record.values, record.base_ratio
    turbine = v["Kturb"] * ratio
    droop = max(v["R"] * (v["Kturb"] if v["Rselect"] == 1 else bool(v["Rselect"])), 0.002)
    lead_s = v["Kpgov"] / max(v["KIgov"], 1e-3)
    values = {"K": turbine / droop, "T1": lead_s + 1 / (max(v["KIgov"], 1e-3) * droop), "T2": lead_s}
    values |= {"T3": max(v["Tact"], 0.01), "UO": v["Ropen"] * turbine, "UC": v["Rclose"] * turbine}
    values |= {"PMAX": turbine * (v["VMAX"] - v["Wfnl"]), "PMIN": turbine * (v["VMIN"] - v["Wfnl"])}
    return values | {"T4": v["Tb"], "K1": 1} | dict.fromkeys(("T5", "K3", "T6", "K5", "T7", "K7"), 0.0)


def _stand_in(record: StandardRecord) -> tuple[str, Values] | None:
    """For a model that ANDES lacks. A stabiliser gets none."""
    v = record.values
    match record.model:
        case "WSIEG1":
            return "IEEEG1", _picked(v, "K T1 T2 T3 UO UC PMAX PMIN T4 K1 T5 K3 T6 K5 T7 K7")
        case "GGOV1":
            return "IEEEG1", _ggov1_as_ieeeg1(record)
        case "SCRX":
            return "SEXS", _picked(v, "TATB TB K TE EMIN EMAX")
        case "EXDC1":
            return "IEEEX1", v
        case "IEEET2":
            return "IEEET1", _picked(v, "TR KA TA VRMAX VRMIN KE TE KF E1 SE1 E2 SE2") | {"TF": v["TF1"]}
        case "EXPIC1" | "ESAC6A":
            return "SEXS", {"TATB": 0.1, "TB": 10, "K": 100, "TE": 0.1, "EMIN": -4, "EMAX": 5}
    return None


class StockLibrary:
    def machine(self, system: AndesSystem, record: StandardRecord) -> tuple[str, Values]:
        values = as_round_rotor(record.model, record.values)
        return "GENROU", values | ({"Tq10": 1.0} if record.model in ("GENSAL", "GENSAE") else {})

    def add_control(self, system: AndesSystem, role: str, record: StandardRecord, at: Mounting) -> str:
        stock = _stand_in(record) if record.model in LAYOUTS else (record.model, record.values)
        if stock is None:
            return ""
        model, values = stock[0], _stock_values(*stock, at.size)
        links: dict[str, Value] = {"syn": at.machine}
        if role == "stabiliser":
            meter = system.add("BusFreq", idx=f"pss {at.machine}", bus=at.bus, fn=at.nominal_hz)
            links = {"avr": f"exciter {at.machine}", "busf": meter}
            if model == "ST2CUT":
                links["busf2"] = meter
        if model == "ESDC1A":
            # The stock one cannot start, and IEEEX1 is the same diagram.
            model = "IEEEX1"
            values = {"KF1" if name == "KF" else name: value for name, value in values.items() if name != "Switch"}
        system.add(model, idx=f"{role} {at.machine}", **links, **values)
        return model


def add_stock_plant(system: AndesSystem, run: Run, plant: Plant) -> list[str]:
    """Adds a plant's REGCA1 with its electrical control as REECA1, and returns their names."""
    case, ((bus, mva),) = run.case, run.point.injections_mva(plant)
    converter, electrical = (case.own_models[plant.name, role] for role in ("converter", "electrical control"))
    name, base_mva = f"plant {plant.name}", case.settings.base_mva
    at = {"bus": bus, "Sn": converter.base_mva or plant.capacity_mw}
    flow = {"p0": mva.real / base_mva, "q0": mva.imag / base_mva, "v0": abs(run.flow.voltage_pu[bus])}
    system.add("PV", idx=name, Vn=case.buses[bus].base_kv, **at, **flow)
    values = dict(converter.parameters)
    values |= {"Iqrmax": values["Iqrmax"] or 999, "Iqrmin": values["Iqrmin"] or -999}
    system.add("REGCA1", idx=name, gen=name, **at, **values)
    values = {"PFLAG": 0.0} | dict(electrical.parameters)
    for axis in "qp":
        if not any(values.get(f"I{axis}{k}") for k in (1, 2, 3, 4)):
            values |= {f"V{axis}{k}": k for k in (1, 2, 3, 4)} | {f"I{axis}{k}": values["Imax"] for k in (1, 2, 3, 4)}
    # The stock model's voltage order is a change from the start.
    values |= {"VMIN": min(values["VMIN"] - flow["v0"], 0), "VMAX": max(values["VMAX"] - flow["v0"], 0)}
    values["Vref0"] = values["Vref0"] or flow["v0"]
    system.add(
        "REECA1", idx=name, reg=name, **{key: int(v) if key.endswith("FLAG") else v for key, v in values.items()}
    )
    return [converter.model, electrical.model]
