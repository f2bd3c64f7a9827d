"""The standard dynamic models that are simulated as they are given: their roles, and their parameters."""

from collections.abc import Mapping

import numpy as np

UNIT_ROLES = {
    "machine": "GENROU GENROE GENSAL GENSAE",
    "exciter": "SEXS SCRX IEEET1 IEEET2 IEEET3 IEEEX1 EXDC1 EXDC2 ESDC1A ESDC2A EXST1 ESST1A ESST3A ESST4B EXPIC1 "
    "EXAC1 ESAC1A EXAC2 EXAC4 ESAC6A AC8B",
    "governor": "TGOV1 TGOV1N TGOV1DB GAST GGOV1 IEEEG1 WSIEG1 IEESGO HYGOV",
    "stabiliser": "IEEEST ST2CUT STAB1 STAB2A PSS2A PSS2B",
}
PLANT_ROLES = {
    "converter": "REGCA1 DERA1 CSVGN1",
    "electrical control": "REECA1 REECB1",
    "plant control": "REPCA1",
    "drive train": "WTDTA1",
    "aerodynamics": "WTARA1",
    "pitch control": "WTPTA1",
    "torque control": "WTTQA1",
}
#: By role: those that must stand beside it.
PLANT_COMPANIONS = {
    "electrical control": ("converter",),
    "plant control": ("electrical control",),
    "drive train": ("electrical control",),
    "aerodynamics": ("drive train",),
    "pitch control": ("aerodynamics", "torque control"),
    "torque control": ("drive train",),
}
ROLE_OF = {model: role for role, models in (UNIT_ROLES | PLANT_ROLES).items() for model in models.split()}

_ROUND = "Td10 Td20 Tq10 Tq20 H D xd xq xd1 xq1 xd2 xl S10 S12"
_SALIENT = "Td10 Td20 Tq20 H D xd xq xd1 xd2 xl S10 S12"
_PSS2 = "MODE BUSR MODE2 BUSR2 M N TW1 TW2 T6 TW3 TW4 T7 KS2 KS3 T8 T9 KS1 T1 T2 T3 T4"
VALVE_CURVE = "GV1 PGV1 GV2 PGV2 GV3 PGV3 GV4 PGV4 GV5 PGV5"
CURRENT_CURVES = " ".join(f"V{axis}{k} I{axis}{k}" for axis in "qp" for k in (1, 2, 3, 4))
#: The models that are not taken from ANDES's table, with their values in the order of a DYR record.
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
    "REGCA1": "Lvplsw Tg Rrpwr Brkpt Zerox Lvpl1 Volim Lvpnt1 Lvpnt0 Iolim Tfltr Khv Iqrmax Iqrmin -",
    "REECA1": "BUSR PFFLAG VFLAG QFLAG PFLAG PQFLAG Vdip Vup Trv dbd1 dbd2 Kqv Iqh1 Iql1 Vref0 Iqfrz Thld Thld2 Tp "
    f"QMax QMin VMAX VMIN Kqp Kqi Kvp Kvi Vref1 Tiq dPmax dPmin PMAX PMIN Imax Tpord {CURRENT_CURVES}",
    "REECB1": "BUSR PFFLAG VFLAG QFLAG PQFLAG Vdip Vup Trv dbd1 dbd2 Kqv Iqh1 Iql1 Vref0 Tp "
    "QMax QMin VMAX VMIN Kqp Kqi Kvp Kvi Tiq dPmax dPmin PMAX PMIN Imax Tpord",
    "REPCA1": "BUSR BUS1 BUS2 CKTID VCFlag RefFlag Fflag Tfltr Kp Ki Tft Tfv Vfrz Rc Xc Kc emax emin dbd1 dbd2 "
    "Qmax Qmin Kpg Kig Tp fdbd1 fdbd2 femax femin Pmax Pmin Tg Ddn Dup",
    "WTDTA1": "H DAMP Htfrac Freq1 Dshaft",
    "WTARA1": "Ka theta0",
    "WTPTA1": "Kiw Kpw Kic Kpc Kcc Tp thmax thmin dthmax dthmin",
    "WTTQA1": "Tflag Kpp Kip Tp Twref Temax Temin p1 spd1 p2 spd2 p3 spd3 p4 spd4 Tn",
    "DERA1": "PFFLAG Fflag PQFLAG GenFlag VtripFlag FtripFlag Trv Trf dbd1 dbd2 Kqv Vref0 Tp Tiq Ddn Dup fdbd1 fdbd2 "
    "femax femin PMAX PMIN dPmax dPmin Tpord Kpg Kig Imax vl0 vl1 vh0 vh1 tvl0 tvl1 tvh0 tvh1 Vrfrac fl fh tfl tfh "
    "Tg Rrpwr Tv Vpr Iqh1 Iql1",
    "CSVGN1": "K T1 T2 T3 T4 T5 RMIN VMAX VMIN CBASE",
}
#: These are in a record, but are for the reader. A dash stands for one that is not used.
NOT_KEPT = {"-", "BUSR", "BUSR2", "BUS1", "BUS2", "CKTID", "Trate", "IBLOCK", "err"}
#: These are zero unless they are given.
OPTIONAL = {
    **dict.fromkeys(("GENROE", "GENSAL", "GENSAE"), "D ra xq2 S10 S12"),
    "REECA1": f"Iqfrz Thld Thld2 Vref1 {CURRENT_CURVES}",
    "WTTQA1": "Tn",
    "GGOV1": "Fswitch Kdgov Tdgov Tc Teng Dm KImw db Rup Rdown",
    "WSIEG1": f"K2 K4 K6 K7 K8 db db2 {VALVE_CURVE}",
}


def _needed(model: str) -> list[str]:
    spared = {*NOT_KEPT, *OPTIONAL.get(model, "").split()}
    # A machine's inertia is in its unit's row.
    return [
        name for name in LAYOUTS[model].split() if name not in spared and (name, ROLE_OF[model]) != ("H", "machine")
    ]


#: None of these may take a default. Of ANDES's own models, that holds for the governors, which decide the nadir.
NEEDED = {
    **dict.fromkeys(("TGOV1", "TGOV1N", "TGOV1DB"), "R T1 T2 T3 VMAX VMIN"),
    "GAST": "R T1 T2 T3 AT KT VMAX VMIN",
    "IEEEG1": "K T1 T2 T3 UO UC PMAX PMIN T4 K1 T5 K3 T6 K5 T7",
    "IEESGO": "T1 T2 T3 T4 T5 T6 K1 K2 K3 PMAX PMIN",
    "HYGOV": "R r Tr Tf Tg VELM GMAX GMIN Tw At qNL",
} | {model: " ".join(_needed(model)) for model in LAYOUTS}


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
