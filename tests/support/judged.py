"""Quick results to compare with one another."""

from campaigns import SHORT
from grids import dispatch, triangle

from ridethrough.scenarios import EventStep
from ridethrough.validation import validate

BLOCK = EventStep(name="block", kind="hvdc_block", element="DC")
CLOUD = EventStep(name="cloud <&\x07>", kind="pv_drop", element="PV", fraction=0.5)


def judged(dc_mw=150, off=(), events=(BLOCK, CLOUD), model="single-bus", nadir_hz=49.5, **units):
    case = triangle((800, 1000), units, {"limits": SHORT["limits"] | {"nadir_hz": nadir_hz}}, events=events)
    return validate(case, dispatch(case, off, DC=dc_mw, PV=100), model=model)
