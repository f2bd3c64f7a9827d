"""PSS/E's runs, which are test data of PowerSimulationsDynamics.jl. Columns count from 0, which is the time."""

from functools import partial

import numpy as np
from scipy.optimize import newton

from ridethrough.scenarios import DynamicModel, Plant, load_case
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scenarios.grid.snapshot import own_schedule

from .recording import Recording, as_theirs, instant

ANGLE, VOLTAGE, SPEED, FIELD = "Rotor angle, °", "Voltage, pu", "Speed deviation, pu", "Field voltage, pu"
POWER, REACTIVE = "Power, pu", "Reactive power, pu"


def _read(data, dyr, duration_s=20, load_exponent=2):
    path = data / "psse-trajectories" / dyr
    case = load_case(next(path.parent.glob("*.raw")), dyr=path)
    return as_theirs(case, duration_s, load_exponent, load_exponent)


def _table(data, path, header=0):
    return np.loadtxt(data / "psse-trajectories" / path, delimiter=",", encoding="utf-8-sig", skiprows=header).T


def _opening(case, *ends, at_s=1.0):
    branch = next(branch for branch in case.branches if {branch.from_bus, branch.to_bus} == set(ends))
    return {"kind": "branch_trip", "element": branch.name, "at_s": at_s}


def _compare(run, table, columns, unit, infinite):
    ours = {
        VOLTAGE: run.bus(run.case.element(unit).bus),
        SPEED: run.machine(unit, "omega") - 1,
        FIELD: run.machine(unit, "vf"),
    }
    if infinite:
        ours[ANGLE] = np.degrees(run.machine(unit, "delta") - run.reference_rad(infinite))
    return [run.compare(quantity, table[0], table[column], ours[quantity]) for quantity, column in columns.items()]


def _line_opens(dyr, csv, columns, data, load_exponent=2, ends=("101", "102"), unit="102_1"):
    case, table = _read(data, dyr, load_exponent=load_exponent), _table(data, f"{dyr.split('/')[0]}/{csv}")
    return _compare(Recording(case, _opening(case, *ends)), table, columns, unit, f"{ends[0]}_1")


def _plant_trips(data):
    case, table = _read(data, "MultiGen/FourBus_multigen.dyr"), _table(data, "MultiGen/gen_trip_results.csv")
    run = Recording(case, {"kind": "plant_trip", "element": "102_SW", "at_s": 1.0})
    return _compare(run, table, {SPEED: 9, VOLTAGE: 48}, "102_EG", None)


def _reference_steps(case, to_pu):
    def meddle(driver):
        driver.stack.system.values("SEXS", "vref0")[0] = to_pu

    return Recording(case, instant("2"), meddle=meddle)


def _stab1(data):
    # The trace is that of a grid at 60 Hz, though the RAW file says 50.
    case = _read(data, "STAB1/OMIB_SSS.dyr")
    run = _reference_steps(case.replace(settings=case.settings.replace(frequency_hz=60)), 1.0472)
    return _compare(run, _table(data, "STAB1/results_PSSe.csv"), {VOLTAGE: 1, SPEED: 2}, "1_1", None)


def _pss2(model, data):
    """The files lack these models, whose values come with the data's description."""
    machine = "Td10=7|Td20=999|Tq10=0.4|Tq20=999|xd=2.2|xq=2.2|xd1=0.3|xq1=0.3|xd2=0.3|xq2=0.3|xl=0.2"
    stabiliser = "MODE=1|MODE2=3|M=5|N=1|TW1=1.5|TW2=1.5|TW3=1.5|TW4=0|T6=0|T7=1.5|KS1=2|KS2=0.1875|KS3=1|T8=0.5|T9=0.1"
    stabiliser += "|T1=0.59451|T3=0.59451|T2=0.0447|T4=0.0447|VSTMAX=0.1|VSTMIN=-0.1"
    if model == "PSS2B":
        stabiliser += "|T10=1|T11=1|VS1MAX=0.00035|VS1MIN=-0.00055|VS2MAX=0.915|VS2MIN=0.895"
    own = {"GENROU": machine, "SEXS": "TATB=1|TB=1|K=120|TE=0.4|EMIN=-10|EMAX=10", model: stabiliser}
    case = _read(data, "PSS2A/OMIB_GENCLS.dyr")
    models = [DynamicModel(unit="1_1", model=name, parameters=values) for name, values in own.items()]
    case = case.replace(dynamic_models=[*(row for row in case.dynamic_models if row.unit != "1_1"), *models])
    case = as_theirs(case, 20)
    table = _table(data, f"{model}/results_PSSe.csv")
    table[3] -= 1
    return _compare(_reference_steps(case, 1.04691), table, {VOLTAGE: 2, SPEED: 3}, "1_1", None)


def _renewable(dyr, csv, columns, data, header=0, duration_s=5):
    case, table = _read(data, f"RENA/ThreeBus_REN_A_{dyr}.dyr", duration_s), _table(data, f"RENA/{csv}.csv", header)
    run = Recording(case, _opening(case, "101", "103"))
    ours = {VOLTAGE: run.bus("103"), POWER: run.of("Renewable", "pe"), REACTIVE: run.of("Renewable", "qe")}
    return [run.compare(quantity, table[0], table[column], ours[quantity]) for quantity, column in columns.items()]


def _as_plant(case, bus, model, parameters, base_mva):
    """The files lack these models, whose values come with the data's description."""
    point = OperatingPoint.of(case, own_schedule(case), 1)
    row = case.position[f"{bus}_1"]
    p_mw, q_mvar = point.unit_p_mw[row], point.unit_q_mvar(point.flow)[row]
    return case.replace(
        units=[unit for unit in case.units if unit.bus != bus],
        plants=[Plant(name="plant", bus=bus, capacity_mw=max(p_mw, 1e-3), p_set_mw=max(p_mw, 0), q_set_mvar=q_mvar)],
        dynamic_models=[
            *case.dynamic_models,
            DynamicModel(unit="plant", model=model, parameters=parameters, base_mva=base_mva),
        ],
    )


def _distributed(data):
    values = "PFFLAG=1|Fflag=0|PQFLAG=0|GenFlag=1|VtripFlag=1|FtripFlag=1|Trv=0.02|Trf=0.02|Tp=0.02|Tiq=0.02|Tpord=0.02"
    values += "|Tg=0.02|Tv=0.02|dbd1=-99|dbd2=99|Kqv=5|Vref0=0|Iqh1=1|Iql1=-1|Ddn=20|Dup=0|fdbd1=-0.0006|fdbd2=0.0006"
    values += "|femax=99|femin=-99|Kpg=0.1|Kig=10|PMIN=0|PMAX=1.1|dPmax=0.5|dPmin=-0.5|Imax=1.2|Rrpwr=99|vl0=0.44"
    values += (
        "|vl1=0.49|vh0=1.2|vh1=1.15|tvl0=0.16|tvl1=0.16|tvh0=0.16|tvh1=0.16|Vrfrac=0.7|Vpr=0.8|fl=50|fh=70|tfl=9|tfh=9"
    )
    case = _as_plant(_read(data, "DERA/ThreeBus_DERA.dyr", 4), "102", "DERA1", values, 100)
    run, table = Recording(case, _opening(case, "101", "102", at_s=2.0)), _table(data, "DERA/dera_freqflag0.csv")
    angle = np.degrees(run.bus("102", "a") - run.reference_rad("101_1"))
    return [
        run.compare(VOLTAGE, table[0], table[1], run.bus("102")),
        run.compare("Angle, °", table[0], table[2], angle),
    ]


def _compensator(data):
    """The files lack it, so its output is that which gives bus 3 its voltage."""
    case = _read(data, "CSVGN1/3_BUS_System.dyr", 1)

    def with_output(q_mvar):
        return case.replace(plants=[Plant(name="SVC", bus="3", capacity_mw=1e-3, p_set_mw=0, q_set_mvar=q_mvar)])

    def error_pu(q_mvar):
        trial = with_output(q_mvar)
        return abs(OperatingPoint.of(trial, own_schedule(trial), 1).flow.voltage_pu[2]) - 1.015

    values = "K=20|T1=0|T2=1|T3=0.154833|T4=1|T5=0.005167|RMIN=0|VMAX=1|VMIN=0|CBASE=60"
    record = DynamicModel(unit="SVC", model="CSVGN1", parameters=values, base_mva=500)
    case = with_output(newton(error_pu, 0, x1=10))
    case = case.replace(dynamic_models=[*case.dynamic_models, record])
    run = Recording(case, {"kind": "load_step", "element": "2", "mw": -55, "at_s": 0.005})
    table = _table(data, "CSVGN1/results_PSSe.csv")
    return [run.compare(VOLTAGE, table[0], table[3], run.bus("3"))]


def _three_buses(folder, suffix, csv, columns, **options):
    return partial(_line_opens, f"{folder}/ThreeBus_{suffix}.dyr", f"{csv}.csv", columns, **options)


def _four_buses(model, columns):
    return partial(_line_opens, f"{model}/TVC_System.dyr", "results_PSSe.csv", columns, ends=("1", "4"), unit="2_1")


RUNS = {
    "GENCLS": partial(_line_opens, "Test01/OMIB.dyr", "Test01_delta.csv", {ANGLE: 1}),
    "GENROU": _three_buses("GENROU", "GENROU", "TEST_GENROU", {ANGLE: 1}),
    "GENROU, unsaturated": _three_buses("GENROU", "GENROU_NO_SAT", "TEST_GENROU_NO_SAT", {ANGLE: 1}),
    "GENROU, saturated": _three_buses("GENROU", "GENROU_HIGH_SAT", "TEST_GENROU_HIGH_SAT", {ANGLE: 1}),
    "GENROE": _three_buses("GENROE", "GENROE", "TEST_GENROE", {ANGLE: 1}),
    "GENROE, saturated": _three_buses("GENROE", "GENROE_HIGH_SAT", "TEST_GENROE_HIGH_SAT", {ANGLE: 1}),
    "GENSAL": _three_buses("GENSAL", "GENSAL", "TEST_GENSAL", {ANGLE: 1}),
    "GENSAE": _three_buses("GENSAE", "GENSAE", "TEST_GENSAE", {ANGLE: 1}),
    "SEXS": _three_buses("SEXS", "SEXS", "SEXS_RESULTS", {VOLTAGE: 1, FIELD: 6}),
    "SEXS, TE = 0": _three_buses("SEXS", "SEXS_noTE", "SEXS_RESULTS_NoTE", {VOLTAGE: 1, FIELD: 6}),
    "ESAC1A": _three_buses("AC1A", "ESAC1A", "TEST_ESAC1A", {ANGLE: 1, VOLTAGE: 2}),
    "ESAC1A, saturated": _three_buses("AC1A", "ESAC1A_SAT", "TEST_ESAC1A_SAT", {ANGLE: 1, VOLTAGE: 2}),
    "EXAC1": _four_buses("EXAC1", {VOLTAGE: 2, SPEED: 5}),
    "EXST1": _four_buses("EXST1", {VOLTAGE: 2, SPEED: 5, FIELD: 6}),
    "TGOV1": _three_buses("TGOV1", "TGOV1", "TEST_TGOV1", {ANGLE: 1}),
    "GAST": _three_buses("GAST", "GAST", "GAST_TEST", {ANGLE: 1}),
    "HYGOV": _three_buses("HYGOV", "HYGOV", "HYGOV_RESULTS", {VOLTAGE: 1, ANGLE: 2, SPEED: 3}),
    "IEEEST": _three_buses("IEEEST", "IEEEST", "IEEEST_SEXS_RESULTS_NOFILT", {FIELD: 1, VOLTAGE: 2}),
    "IEEEST, filtered": _three_buses(
        "IEEEST", "IEEEST_with_filter", "IEEEST_SEXS_RESULTS_FILT", {FIELD: 1, VOLTAGE: 2}
    ),
    "STAB1": _stab1,
    "PSS2A": partial(_pss2, "PSS2A"),
    "PSS2B": partial(_pss2, "PSS2B"),
    "Constant-power load": _three_buses("LOAD", "GENROU", "constantpower", {VOLTAGE: 1}, load_exponent=0),
    "Constant-current load": _three_buses("LOAD", "GENROU", "constantcurrent", {VOLTAGE: 1}, load_exponent=1),
    "REGCA1 with REECB1": partial(
        _renewable, "DEFAULT_FLAG", "TEST_RENA_DEFAULT_FLAGS", {POWER: 1, REACTIVE: 2, VOLTAGE: 3}
    ),
    "REPCA1 on power": partial(_renewable, "FREQ_FLAG", "TEST_RENA_FREQ_FLAG", {POWER: 1, REACTIVE: 2, VOLTAGE: 3}),
    "REPCA1 on voltage": partial(
        _renewable, "NOFREQFLAG_with_REF_FLAG", "TEST_RENA_NOFREQ_REF_FLAG", {VOLTAGE: 2}, header=1, duration_s=10
    ),
    "DERA1": _distributed,
    "CSVGN1": _compensator,
    "MultiGen": _plant_trips,
}
