"""The single-bus model, with the data that a reader derives from GGOV1 and WSIEG1, against those models in ANDES."""

import pytest
from grids import dispatch, triangle
from own_models import MODELS, varied

from ridethrough.dynamics import simulate
from ridethrough.scenarios import DynamicModel
from ridethrough.scenarios.formats.common.draft import Draft
from ridethrough.scenarios.formats.common.user_dynamics import Source, attach_models
from ridethrough.scenarios.schema.model_library import LAYOUTS

_GGOV1 = MODELS["GGOV1"]
_FREE = {"UO": 0.3, "UC": -0.3, "PMAX": 1, "PMIN": 0}
GOVERNORS = {
    "GGOV1": _GGOV1,
    "GGOV1 on its valve": varied(_GGOV1, Rselect=-1),
    "GGOV1 on its output": varied(_GGOV1, Rselect=-2),
    "GGOV1 isochronous": varied(_GGOV1, Rselect=0),
    "GGOV1 with fuel by speed": varied(_GGOV1, Fswitch=1),
    "GGOV1 with a smaller turbine": varied(_GGOV1, Trate=340),
    "GGOV1 with low gains": varied(_GGOV1, Kpgov=3, KIgov=0.6),
    "GGOV1 with a quick transducer": varied(_GGOV1, Tpelec=0.1),
    "GGOV1 with a slow transducer": varied(_GGOV1, Tpelec=5),
    "GGOV1 proportional": varied(_GGOV1, KIgov=0),
    "GGOV1 with a derivative": varied(_GGOV1, Kdgov=3, Tdgov=0.5),
    "GGOV1 with a dead band": varied(_GGOV1, db=0.0005),
    "GGOV1 with a load controller": varied(_GGOV1, KImw=0.002),
    "GGOV1 diesel": varied(_GGOV1, Teng=0.1, Dm=0.5, Tb=0.3, Tc=0.1),
    "WSIEG1": varied(MODELS["WSIEG1"], **_FREE),
    "WSIEG1 with backlash": varied(MODELS["WSIEG1 with backlash"], **_FREE),
    "WSIEG1 with a curve": varied(MODELS["WSIEG1 with a curve"], **_FREE),
}


def _as_read(label):
    """The triangle, with this governor's record on every unit."""
    plain, draft, model = triangle((1200,)), Draft("test"), label.split()[0]
    draft.settings["frequency_hz"] = plain.settings.frequency_hz
    values = dict.fromkeys(LAYOUTS[model].split(), 0.0)
    values |= dict(DynamicModel(unit="", model=model, parameters=GOVERNORS[label]).parameters)
    for unit in plain.units:
        draft.add("units", "test", **unit.given())
    attach_models(draft, [Source(unit.name, model, values, "test") for unit in plain.units])
    units = [unit.replace(**entry.values) for unit, entry in zip(plain.units, draft.tables["units"], strict=True)]
    return plain.replace(units=units, dynamic_models=[DynamicModel(**e.values) for e in draft.tables["dynamic_models"]])


@pytest.mark.parametrize("label", GOVERNORS)
def test_the_single_bus_nadir_is_near_that_of_the_governor_itself(label):
    case = _as_read(label)
    full, cheap = (simulate(case, dispatch(case, DC=60), 1, "block", model=name) for name in ("andes", "single-bus"))
    assert not full.failure
    assert cheap.deviation_hz.min() == pytest.approx(full.deviation_hz.min(), rel=0.15)
