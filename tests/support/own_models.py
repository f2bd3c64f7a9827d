"""A grid with an area for each of the user's own dynamic models, and events that drive them into their limits."""

import numpy as np

from ridethrough.scenarios import Branch, Bus, Case, DynamicModel, EventStep, Limits, Link, Schedule, Settings, Unit
from ridethrough.scenarios.schema.model_library import ROLE_OF

_MACHINE = "xd=1.9|xq=1.75|xd1=0.32|xq1=0.5|xd2=0.24|xq2=0.24|xl=0.16|Td10=6|Td20=0.04|Tq10=0.7|Tq20=0.06"
_SEXS = "TATB=0.2|TB=8|K=120|TE=0.08|EMIN=1.2|EMAX=2.9"
_SATURATION = "E1=2.1|SE1=0.08|E2=2.8|SE2=0.3"
_DC = f"TR=0.02|KA=50|TA=0.06|VRMAX=3.8|VRMIN=0.5|KE=1|TE=0.4|{_SATURATION}"
_TGOV1 = "R=0.05|T1=0.4|T2=2|T3=7|VMAX=0.72|VMIN=0.58|Dt=0.3"
_IEEEG1 = "K=20|T1=0.2|T2=0.05|T3=0.15|UO=0.04|UC=-0.06|PMAX=0.72|PMIN=0.58|T4=0.3|T5=6|T6=0.5|T7=0.3"
_AC = f"TR=0.02|TB=1.5|TC=1|TE=0.7|KF=0.04|TF=1|KC=0.2|KD=0.4|KE=1|{_SATURATION}"
_SOURCE = "KP=5|KI=0.5|XL=0.08|THETAP=15|KC=0.15|VBMAX=5.8"
_SALIENT = "xd=1.2|xq=0.7|xd1=0.32|xd2=0.24|xl=0.16|Td10=6|Td20=0.05|Tq20=0.1|S10=0.12|S12=0.45"
_WSIEG1 = f"{_IEEEG1}|K1=0.3|K3=0.3|K5=0.25|K7=0.15"
_CURVE = "GV1=0.2|PGV1=0.3|GV2=0.45|PGV2=0.62|GV3=0.5|PGV3=0.67|GV4=0.7|PGV4=0.85"
_GGOV1 = (
    "Rselect=1|R=0.04|Tpelec=1|maxerr=0.05|minerr=-0.05|Kpgov=10|KIgov=2|VMAX=1|VMIN=0.15|Tact=0.5|Kturb=1.5|Wfnl=0.2"
    "|Tb=0.1|Tfload=3|Kpload=2|KIload=0.67|Ldref=1|Ropen=0.1|Rclose=-0.1|Aset=0.1|Ka=10|Ta=0.1|Tsa=4|Tsb=5"
)
_EXPIC1 = (
    "TR=0.02|KA=15|TA1=1.5|VR1=3.2|VR2=1.2|TA2=0.03|TA3=0.2|TA4=0.1|VRMAX=3|VRMIN=1.3|KF=0|TF1=1|TF2=0.2|EFDMAX=6"
    "|EFDMIN=0|KE=0|TE=0|E1=0|SE1=0|E2=0|SE2=0|KP=0|KI=0|KC=0"
)
_ESAC6A = (
    "TR=0.02|KA=120|TA=0.1|TK=0.2|TB=6|TC=2|VAMAX=20|VAMIN=-20|VRMAX=6|VRMIN=0.5|TE=0.7|VFELIM=4.2|KH=8|VHMAX=3|TH=0.08"
    f"|TJ=0.02|KC=0.2|KD=0.4|KE=1|{_SATURATION}"
)
_PSS2A = (
    "MODE=1|MODE2=3|M=5|N=1|TW1=2|TW2=2|T6=0|TW3=2|TW4=0|T7=2|KS2=0.222|KS3=1|T8=0.5|T9=0.1|KS1=10|T1=0.2|T2=0.04"
    "|T3=0.25|T4=0.05|VSTMAX=0.04|VSTMIN=-0.03"
)


def varied(parameters, **changes):
    values = dict(each.split("=") for each in parameters.split("|")) | changes
    return "|".join(f"{name}={value}" for name, value in values.items())


#: By label, which begins with the model's name: its parameters. The limits are close to the starting point.
MODELS = {
    "GENROU": f"{_MACHINE}|D=1.5",
    "GENROU saturated": f"{_MACHINE}|S10=0.12|S12=0.45",
    "GENROU resistive": f"{_MACHINE}|ra=0.01",
    "GENROE": f"{_MACHINE}|S10=0.12|S12=0.45",
    "GENSAL": f"{_SALIENT}|D=1",
    "GENSAE": f"{_SALIENT}|ra=0.005",
    "TGOV1": _TGOV1,
    "TGOV1N": _TGOV1,
    "TGOV1DB": f"{_TGOV1}|dbL=-0.001|dbU=0.0005",
    "GAST": "R=0.05|T1=0.4|T2=0.15|T3=2|AT=0.69|KT=2|VMAX=0.76|VMIN=0.58|Dt=0.3",
    "IEEEG1": f"{_IEEEG1}|K1=0.3|K3=0.3|K5=0.25|K7=0.15",
    "IEEEG1 short": f"{_IEEEG1}|K1=0.3|K3=0.3|K5=0.25|K7=0.1",
    "IEEEG1 compound": f"{_IEEEG1}|K1=0.3|K3=0.2|K4=0.1|K5=0.15|K6=0.1|K7=0.15",
    "IEEEG1 with a dead band": f"{_IEEEG1}|K1=0.3|K3=0.3|K5=0.25|K7=0.15|db=0.0006",
    "IEESGO": "T1=0.2|T2=0.1|T3=0.25|T4=0.2|T5=6|T6=0.5|K1=20|K2=0.7|K3=0.4|PMAX=0.72|PMIN=0.58",
    "HYGOV": "R=0.05|r=0.3|Tr=4|Tf=0.05|Tg=0.4|VELM=0.015|GMAX=0.68|GMIN=0.59|Tw=1.2|At=1.15|Dt=0.4|qNL=0.08",
    "WSIEG1": f"{_WSIEG1}|db=0.0006",
    "WSIEG1 with backlash": f"{_WSIEG1}|db2=0.002",
    "WSIEG1 with a curve": varied(f"{_WSIEG1}|{_CURVE}", PMAX=0.55, PMIN=0.42),
    "GGOV1": _GGOV1,
    "GGOV1 on its valve": varied(_GGOV1, Rselect=-1, Fswitch=1, VMAX=0.68, VMIN=0.6, Ropen=0.03, Rclose=-0.04),
    "GGOV1 on its output": varied(_GGOV1, Rselect=-2, Kdgov=2, Tdgov=0.5, maxerr=0.004, minerr=-0.003),
    "GGOV1 isochronous": varied(_GGOV1, Rselect=0, db=0.0005),
    "GGOV1 at its load limit": varied(_GGOV1, Ldref=0.68, Dm=-2),
    "GGOV1 at full fuel": varied(_GGOV1, Kturb=0.85, VMAX=1.2),
    "GGOV1 at its acceleration limit": varied(_GGOV1, Aset=0.002),
    "GGOV1 with a load controller": varied(_GGOV1, KImw=0.02),
    "GGOV1 diesel": varied(_GGOV1, Teng=0.2, Dm=0.8, Tb=0.4, Tc=0.15, Fswitch=1),
    "GGOV1 proportional": varied(_GGOV1, KIgov=0),
    "SEXS": _SEXS,
    "SCRX": f"{_SEXS}|CSWITCH=0|RC=10",
    "SCRX solid-fed": f"{_SEXS}|CSWITCH=1|RC=0",
    "SCRX forcing its field down": "TATB=0.4|TB=8|K=200|TE=0.05|EMIN=-4|EMAX=5|CSWITCH=1|RC=0.1",
    "IEEET2": f"{_DC}|KF=0.04|TF1=0.8|TF2=0.4",
    "EXDC1": f"{_DC}|TB=2|TC=1|KF1=0.06|TF1=0.8",
    "EXPIC1": _EXPIC1,
    "EXPIC1 compound": varied(
        _EXPIC1, KA=5, KF=0.1, KP=4, KI=1, KC=0.15, VR1=1, VR2=0, VRMAX=1, VRMIN=0, EFDMAX=3, EFDMIN=1.2
    ),
    "EXPIC1 rotating": varied(f"{_EXPIC1}|{_SATURATION}", KE=1, TE=0.4, KF=0.02, VR1=5, VR2=0, VRMAX=4, VRMIN=0.5),
    "ESAC6A": _ESAC6A,
    "ESAC6A at its amplifier's limits": varied(_ESAC6A, VAMAX=4.5, VAMIN=2, VFELIM=20),
    "IEEET1": f"{_DC}|KF=0.06|TF=0.8",
    "IEEET1 self-excited": f"{_DC}|KF=0.06|TF=0.8".replace("KE=1", "KE=0").replace("3.8|VRMIN=0.5", "1|VRMIN=-1"),
    "IEEEX1": f"{_DC}|TB=2|TC=1|KF1=0.06|TF1=0.8",
    "EXDC2": f"{_DC}|TB=2|TC=1|KF1=0.06|TF1=0.8",
    "ESDC1A": f"{_DC}|TB=2|TC=1|KF=0.06|TF1=0.8",
    "ESDC2A": f"{_DC}|TB=2|TC=1|KF=0.06|TF1=0.8",
    "IEEET3": "TR=0.02|KA=40|TA=0.08|VRMAX=1.6|VRMIN=-0.6|KE=1|TE=0.5|KF=0.05|TF=0.8|KP=1.9|KI=1.4|VBMAX=3.2",
    "EXST1": "TR=0.02|VIMAX=0.06|VIMIN=-0.03|TC=1|TB=5|KA=120|TA=0.04|VRMAX=3.3|VRMIN=1.3|KC=0.1|KF=0.01|TF=1",
    "ESST1A": "TR=0.02|VIMAX=0.06|VIMIN=-0.03|TC=1|TB=5|TC1=0.3|TB1=0.2|KA=120|TA=0.04|VAMAX=3.6|VAMIN=1|VRMAX=3.3"
    "|VRMIN=1.3|KC=0.1|KF=0.01|TF=1|KLR=2|ILR=2.7",
    "ESST3A": f"TR=0.02|VIMAX=0.06|VIMIN=-0.03|TC=1|TB=5|KA=120|TA=0.04|VRMAX=3.2|VRMIN=1.2|KM=6|TM=0.4|VMMAX=0.6"
    f"|VMMIN=0.2|KG=1|VGMAX=3|{_SOURCE}",
    "ESST4B": f"TR=0.02|KPR=4|KIR=4|VRMAX=0.58|VRMIN=0.25|TA=0.03|KPM=1|KIM=0|VMMAX=0.6|VMMIN=0.2|KG=0|{_SOURCE}",
    "ESST4B inner loop": f"TR=0.02|KPR=20|KIR=15|VRMAX=3|VRMIN=1.3|TA=0.03|KPM=0.2|KIM=1|VMMAX=0.6|VMMIN=0.2|KG=1"
    f"|{_SOURCE}",
    "EXAC1": f"{_AC}|KA=200|TA=0.04|VRMAX=5.5|VRMIN=1",
    "ESAC1A": f"{_AC}|KA=200|TA=0.04|VAMAX=7|VAMIN=0|VRMAX=5.5|VRMIN=1",
    "EXAC2": f"{_AC}|KA=200|TA=0.04|VAMAX=6|VAMIN=0|KB=4|VRMAX=8|VRMIN=-2|KL=4|KH=0.5|VLR=5.2",
    "EXAC4": "TR=0.02|VIMAX=0.06|VIMIN=-0.03|TC=1|TB=5|KA=120|TA=0.04|VRMAX=3.2|VRMIN=1.4|KC=0.1",
    "AC8B": "TR=0.02|kP=30|kI=15|kD=5|Td=0.1|VPMAX=6|VPMIN=0|KA=1.2|TA=0.04|VRMAX=6|VRMIN=1|TE=0.7|KC=0.2|KD=0.4|KE=1"
    f"|VFEMAX=4.9|VEMIN=0|{_SATURATION}",
    "IEEEST": "MODE=1|A1=0.03|A2=0.001|A3=0.04|A4=0.002|A5=0.02|A6=0.001|T1=0.2|T2=0.05|T3=0.3|T4=0.1|T5=3|T6=3|KS=8"
    "|LSMAX=0.03|LSMIN=-0.03|VCU=0|VCL=0",
    "IEEEST unfiltered": "MODE=2|A1=0|A2=0|A3=0|A4=0|A5=0|A6=0|T1=0.1|T2=0.1|T3=0.2|T4=0.15|T5=5|T6=3|KS=3"
    "|LSMAX=0.05|LSMIN=-0.05|VCU=0|VCL=0",
    "IEEEST on acceleration": "MODE=4|A1=0|A2=0|A3=0|A4=0|A5=0|A6=0|T1=0.1|T2=0.2|T3=0|T4=0.1|T5=2|T6=2|KS=0.3"
    "|LSMAX=0.05|LSMIN=-0.05|VCU=0|VCL=0",
    "IEEEST on power": "MODE=3|A1=0|A2=0|A3=0|A4=0|A5=0|A6=0|T1=0.1|T2=0.2|T3=0|T4=0.1|T5=2|T6=2|KS=-0.3"
    "|LSMAX=0.05|LSMIN=-0.05|VCU=0|VCL=0",
    "ST2CUT": "MODE=1|MODE2=3|K1=8|K2=-0.2|T1=0.03|T2=0.1|T3=3|T4=3|T5=0.2|T6=0.05|T7=0.3|T8=0.2|T9=0.1|T10=0.1"
    "|LSMAX=0.03|LSMIN=-0.03|VCU=0|VCL=0",
    "STAB1": "KT=8|T=3|T1T3=4|T3=0.05|T2T4=3|T4=0.1|HLIM=0.03",
    "STAB2A": "K2=1.1|T2=4.5|K3=0.5|T3=2|K4=0.3|K5=0.9|T5=0.03|HLIM=0.03",
    "PSS2A": _PSS2A,
    "PSS2A on frequency": varied(_PSS2A, MODE=2, M=2, N=4, T6=0.03, TW4=4, T8=0.2, KS1=5),
    "PSS2B": f"{_PSS2A}|T10=0.1|T11=0.06|VS1MAX=0.004|VS1MIN=-0.005|VS2MAX=0.72|VS2MIN=0.58",
}
#: By event: the size of its steps, as a share of those that reach the limits.
EVENTS = {"slight": 0.1, "severe": 1.0}


def _area(tables, label, size_mva):
    """The unit under test and a smaller built-in one feed a load. Returns each element's scheduled MW."""
    model, near, far = label.split()[0], f"{label} near", f"{label} far"
    tables["buses"] += [Bus(name=near, area=label), Bus(name=far, load_mw=0.9 * size_mva, load_mvar=0.25 * size_mva)]
    x_pu = 0.12 * 100 / size_mva
    tables["branches"].append(Branch(name=label, from_bus=near, to_bus=far, x_pu=x_pu))
    tested = {"p_max_mw": 0.95 * size_mva, "rating_mva": size_mva, "v_set_pu": 1.03, "inertia_s": 4.5}
    other = {"p_max_mw": 0.45 * size_mva, "rating_mva": 0.5 * size_mva, "v_set_pu": 1.01, "governor": "gas"}
    tables["units"] += [Unit(name=label, bus=near, **tested), Unit(name=f"{label} other", bus=far, **other)]
    own = ({} if ROLE_OF[model] == "machine" else {"GENROU": _MACHINE}) | {model: MODELS[label]}
    if ROLE_OF[model] in ("machine", "stabiliser"):
        own["SEXS"] = "TATB=0.2|TB=8|K=120|TE=0.08|EMIN=-4|EMAX=6"
    tables["dynamic_models"] += [DynamicModel(unit=label, model=name, parameters=text) for name, text in own.items()]
    scheduled = {label: 0.65 * size_mva, f"{label} other": 0.25 * size_mva}
    # First a lack of MW and Mvar, then a surplus. The Mvar come from idle links, which cancel until they block.
    for event, share in EVENTS.items():
        for at_s, sign in ((0, 1), (4, -1), (4, -1), (8, 1)):
            name = f"{label} {len(tables['links'])}"
            tables["links"].append(Link(name=name, to_bus=far, p_max_mw=1, q_set_mvar=0.3 * sign * share * size_mva))
            tables["events"].append(EventStep(name=event, kind="hvdc_block", element=name, at_s=at_s))
            scheduled[name] = 0
        for at_s, mw in ((0, 0.17), (4, -0.32), (8, 0.15)):
            step = {"kind": "load_step", "element": far, "mw": mw * share * size_mva, "at_s": at_s}
            tables["events"].append(EventStep(name=event, **step))
    return scheduled


def own_model_grid(labels, size_mva):
    """The case and its schedule. Loads are impedances, so the frequency also shows the voltage at every moment."""
    tables = {name: [] for name in ("buses", "branches", "units", "dynamic_models", "links", "events")}
    scheduled = {name: mw for label in labels for name, mw in _area(tables, label, size_mva).items()}
    limits = Limits(duration_s=11, settled_window_s=2)
    case = Case(Settings(frequency_hz=50, load_voltage_exponent=2, default_events=False, limits=limits), **tables)
    p_mw = [[scheduled[element.name]] for element in case.elements]
    return case, Schedule.of(case, np.ones_like(p_mw), p_mw)
