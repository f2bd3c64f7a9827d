"""pglib-uc's JSON: a unit commitment on one bus. Its ramps bound the output above the minimum, reserve included."""

from ..errors import InputError
from ..schema.record import RawFields
from .common.cost_curves import add_cost_points
from .common.draft import Draft
from .common.request import Request

_BUS = "system"


def _add_thermal(draft: Draft, where: str, name: str, unit: RawFields) -> None:
    low_mw, high_mw = unit["power_output_minimum"], unit["power_output_maximum"]
    up_mw, down_mw, on = unit["ramp_up_limit"], unit["ramp_down_limit"], bool(unit["unit_on_t0"])
    fields = {"p_min_mw": low_mw, "p_max_mw": high_mw, "must_run": bool(unit["must_run"])}
    fields |= {"ramp_mw_per_h": up_mw or 1e-9, "ramp_down_mw_per_h": down_mw or 1e-9}
    fields["start_ramp_mw"] = min(unit["ramp_startup_limit"], low_mw + up_mw)
    fields["stop_ramp_mw"] = min(unit["ramp_shutdown_limit"], low_mw + down_mw)
    if fields["stop_ramp_mw"] < min(unit["ramp_shutdown_limit"], high_mw):
        draft.notes.append("Where the ramp down bounds a unit's last output, it bounds its last reserve too.")
    fields |= {"min_up_h": unit["time_up_minimum"], "min_down_h": unit["time_down_minimum"]}
    if on:
        fields["initial_status_h"] = unit["time_up_t0"] or 1e-9
    else:
        fields["initial_status_h"] = -(unit["time_down_t0"] or 1e-9)
    fields["initial_p_mw"] = unit["power_output_t0"] * on
    hottest, *colder = sorted(unit["startup"], key=lambda start: start["lag"])
    if len(colder) > 2:
        raise InputError("there are more than three kinds of start", "Merge some.", where=where, field="startup")
    for heat, start in zip(("cold", "warm"), reversed(colder), strict=False):
        fields |= {f"{heat}_start_cost": start["cost"], f"{heat}_after_h": start["lag"]}
    if not high_mw:
        fields["rating_mva"] = 1
    draft.add("units", where, name=name, bus=_BUS, start_cost=hottest["cost"], **fields)
    points = [(point["mw"], point["cost"]) for point in unit["piecewise_production"]]
    add_cost_points(draft, where, name, points, (low_mw, high_mw))


def _add_renewable(draft: Draft, where: str, name: str, plant: RawFields) -> None:
    profiles = {"profile": f"{name} most", "low_profile": f"{name} least"}
    for profile, key in zip(profiles.values(), ("power_output_maximum", "power_output_minimum"), strict=True):
        draft.add("profiles", where, name=profile, values=list(plant[key]))
    capacity_mw = max(*plant["power_output_maximum"], 1e-3)
    draft.add("plants", where, name=name, bus=_BUS, technology="other", capacity_mw=capacity_mw, **profiles)


def is_pglib_uc(request: Request) -> bool:
    return "thermal_generators" in request.json


def read_pglib_uc(request: Request) -> Draft:
    # A value of the wrong type fails where it is used, and is refused below.
    document: RawFields = request.json
    path = request.path
    draft, where = Draft(str(path), notes=request.notes), str(path)
    try:
        draft.settings = {"name": path.stem, "periods": document["time_periods"]}
        for series in ("demand", "reserves"):
            draft.add("profiles", where, name=series, values=list(document[series]))
        draft.add("buses", where, name=_BUS, load_mw=1, load_profile="demand")
        draft.add("reserves", where, name="spinning", profile="reserves", within_ramps=True)
        for key, add in (("thermal_generators", _add_thermal), ("renewable_generators", _add_renewable)):
            for name, values in document.get(key, {}).items():
                where = f"{path}, generator {name}"
                add(draft, where, name, values)
    except InputError:
        raise
    except KeyError as error:
        raise InputError("a value is required", "Give it.", where=where, field=str(error.args[0])) from None
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"a value has the wrong type: {error}", "Follow pglib-uc's format.", where=where) from None
    return draft
