"""The standard dynamic models that are simulated as they are given: their roles, and their parameters."""

from collections.abc import Mapping

import numpy as np

ROLES = {
    "machine": "GENROU GENROE GENSAL GENSAE",
    "exciter": "SEXS SCRX IEEET1 IEEET2 IEEET3 IEEEX1 EXDC1 EXDC2 ESDC1A ESDC2A EXST1 ESST1A ESST3A ESST4B EXPIC1 "
    "EXAC1 ESAC1A EXAC2 EXAC4 ESAC6A AC8B",
    "governor": "TGOV1 TGOV1N TGOV1DB GAST GGOV1 IEEEG1 WSIEG1 IEESGO HYGOV",
    "stabiliser": "IEEEST ST2CUT STAB1 STAB2A PSS2A PSS2B",
}
ROLE_OF = {model: role for role, models in ROLES.items() for model in models.split()}

_ROUND = "Td10 Td20 Tq10 Tq20 H D xd xq xd1 xq1 xd2 xl S10 S12"
_SALIENT = "Td10 Td20 Tq20 H D xd xq xd1 xd2 xl S10 S12"
_PSS2 = "MODE BUSR MODE2 BUSR2 M N TW1 TW2 T6 TW3 TW4 T7 KS2 KS3 T8 T9 KS1 T1 T2 T3 T4"
VALVE_CURVE = "GV1 PGV1 GV2 PGV2 GV3 PGV3 GV4 PGV4 GV5 PGV5"
#: The models that ANDES lacks, with their values in the order of a DYR record. A dash stands for one that is not used.
LAYOUTS = {
    "GENROE": _ROUND,
    "GENSAL": _SALIENT,
    "GENSAE": _SALIENT,
    "SCRX": "TATB TB K TE EMIN EMAX CSWITCH RC",
    "IEEET2": "TR KA TA VRMAX VRMIN KE TE KF TF1 TF2 E1 SE1 E2 SE2",
    "EXDC1": "TR KA TA TB TC VRMAX VRMIN KE TE KF1 TF1 - E1 SE1 E2 SE2",
    "EXPIC1": "TR KA TA1 VR1 VR2 TA2 TA3 TA4 VRMAX VRMIN KF TF1 TF2 EFDMAX EFDMIN KE TE E1 SE1 E2 SE2 KP KI KC",
    "ESAC6A": "TR KA TA TK TB TC VAMAX VAMIN VRMAX VRMIN TE VFELIM KH VHMAX TH TJ KC KD KE E1 SE1 E2 SE2",
    "GGOV1": "Rselect Fswitch R Tpelec maxerr minerr Kpgov KIgov Kdgov Tdgov VMAX VMIN Tact Kturb Wfnl Tb Tc Teng "
    "Tfload Kpload KIload Ldref Dm Ropen Rclose KImw Aset Ka Ta Trate db Tsa Tsb Rup Rdown",
    "WSIEG1": f"BUS2 - K T1 T2 T3 UO UC PMAX PMIN T4 K1 K2 T5 K3 K4 T6 K5 K6 T7 K7 K8 db err db2 {VALVE_CURVE} IBLOCK",
    "STAB1": "KT T T1T3 T3 T2T4 T4 HLIM",
    "STAB2A": "K2 T2 K3 T3 K4 K5 T5 HLIM",
    "PSS2A": f"{_PSS2} VSTMAX VSTMIN",
    "PSS2B": f"{_PSS2} T10 T11 VS1MAX VS1MIN VS2MAX VS2MIN VSTMAX VSTMIN",
}
#: These are in a record, but belong to the unit's own row or to the reader.
NOT_KEPT = {"-", "H", "BUSR", "BUSR2", "BUS2", "Trate", "IBLOCK", "err"}
#: These are zero unless they are given.
OPTIONAL = {
    **dict.fromkeys(("GENROE", "GENSAL", "GENSAE"), "D ra xq2 S10 S12"),
    "GGOV1": "Fswitch Kdgov Tdgov Tc Teng Dm KImw db Rup Rdown",
    "WSIEG1": f"K2 K4 K6 K7 K8 db db2 {VALVE_CURVE}",
}
#: None of these may take a default. Of ANDES's own models, that holds for the governors, which decide the nadir.
NEEDED = {
    **dict.fromkeys(("TGOV1", "TGOV1N", "TGOV1DB"), "R T1 T2 T3 VMAX VMIN"),
    "GAST": "R T1 T2 T3 AT KT VMAX VMIN",
    "IEEEG1": "K T1 T2 T3 UO UC PMAX PMIN T4 K1 T5 K3 T6 K5 T7",
    "IEESGO": "T1 T2 T3 T4 T5 T6 K1 K2 K3 PMAX PMIN",
    "HYGOV": "R r Tr Tf Tg VELM GMAX GMIN Tw At qNL",
} | {
    model: " ".join(name for name in names.split() if name not in NOT_KEPT | set(OPTIONAL.get(model, "").split()))
    for model, names in LAYOUTS.items()
}


def ieeeg1_fractions(values: Mapping[str, float]) -> list[float]:
    """Its stages' shares of power. With one machine, PSS/E does not use the second one's K2, K4, K6 and K8."""
    return [values.get(name, 0) for name in ("K1", "K3", "K5", "K7")]


def valve_curve(values: Mapping[str, float]) -> tuple[list[float], list[float]]:
    """WSIEG1's valve positions and their flows. The curve runs from 0 to 1, and beyond them with a slope of 1."""
    points = [(0.0, 0.0)]
    for k in range(1, 6):
        position, flow = values.get(f"GV{k}", 0), values.get(f"PGV{k}", 0)
        if position > points[-1][0]:
            points.append((position, max(flow, points[-1][1] + 1e-6)))
    if max(points[-1]) < 1:
        points.append((1.0, 1.0))
    positions, flows = zip(*points, strict=True)
    return [-100.0, *positions, positions[-1] + 100], [-100.0, *flows, flows[-1] + 100]


def valve_position(model: str, values: Mapping[str, float], power: float) -> float:
    """Where a governor's valve or gate stands in the steady state, in the terms of its limits."""
    match model:
        case "HYGOV":
            return power / values["At"] + values["qNL"]
        case "GGOV1":
            return power / values["Kturb"] + values["Wfnl"]
        case "IEEEG1":
            return power / sum(ieeeg1_fractions(values))
        case "WSIEG1":
            positions, flows = valve_curve(values)
            return float(np.interp(power / sum(ieeeg1_fractions(values)), flows, positions))
    return power
