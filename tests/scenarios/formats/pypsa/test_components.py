"""What becomes of each attribute: it is used, listed or refused."""

import pytest
from pypsa_folders import notes_of, typed, typed_case

from ridethrough.scenarios import InputError, Link, Plant, Unit, load_case, read_schedule
from ridethrough.validation import schedule, validate

NAN = float("nan")
FAR = {"buses": {"b": {"v_nom": 220}}, "loads": {"far": {"bus": "b", "p_set": 40}}}
LINE = {"bus0": "a", "bus1": "b", "x": 10, "s_nom": 100}
LINK = {"bus0": "a", "bus1": "b", "p_nom": 100}
PUMP = {"bus": "a", "p_nom": 20, "max_hours": 2}


def cost_of(case):
    return schedule(case, gap=1e-6, workers=1).cost


@pytest.mark.parametrize(
    ("name", "fields", "kind", "expected"),
    [
        ("X", {"carrier": "offwind-dc"}, Plant, {"technology": "wind"}),
        ("X", {"carrier": "solar-hsat"}, Plant, {"technology": "pv"}),
        ("Wind farm", {}, Plant, {"technology": "wind"}),
        ("X", {"carrier": "CCGT"}, Unit, {"technology": "combined_cycle", "unsupported_model": None}),
        ("X", {"carrier": "ror"}, Unit, {"technology": "hydro"}),
        ("Base load", {}, Unit, {"unsupported_model": None}),
        ("Watershed", {}, Unit, {"unsupported_model": None}),
        ("X", {"carrier": "import"}, Unit, {"unsupported_model": "unknown kind"}),
        ("X", {"carrier": "import_IT"}, Unit, {"unsupported_model": "unknown kind"}),
        ("X", {"carrier": "hydro import"}, Unit, {"unsupported_model": "unknown kind"}),
        ("X", {"carrier": "H2 Store"}, Unit, {"unsupported_model": "unknown kind"}),
        ("X", {"carrier": "HVDC hydro"}, Link, {"is_load": False}),
        ("X", {"carrier": "coal base load", "marginal_cost": 3000}, Unit, {"technology": "steam"}),
        ("baseload export", {"sign": -1}, Link, {"is_load": False}),
        ("X", {"carrier": "H2"}, Unit, {"unsupported_model": "unknown kind"}),
        ("Infeed", {}, Unit, {"unsupported_model": "unknown kind"}),
        ("X", {"marginal_cost": 5000}, Unit, {"unsupported_model": "unknown kind"}),
        ("X", {"p_min_pu": -1}, Unit, {"unsupported_model": "unknown kind", "p_min_mw": -50}),
        ("X", {"carrier": "gas", "p_nom": float("inf")}, Unit, {"unsupported_model": "no rating"}),
        ("X", {"carrier": "wind", "committable": True, "p_min_pu": 0.1}, Unit, {"unsupported_model": "inverter"}),
        ("X", {"carrier": "HVDC"}, Link, {"is_load": False, "p_max_mw": 50}),
        ("X", {"carrier": "load", "p_nom": 1e9, "sign": 1e-3, "marginal_cost": 9}, Link, {"cost_per_mwh": 9000}),
        ("load shedding", {"p_nom": 1e9}, Link, {"is_load": True, "p_max_mw": 100}),
        ("Export", {"sign": -1, "marginal_cost": -30}, Link, {"is_load": False, "p_min_mw": -50, "cost_per_mwh": -30}),
    ],
)
def test_only_a_machine_gets_a_machines_inertia(tmp_path, name, fields, kind, expected):
    element = typed_case(tmp_path, generators={name: {"bus": "a", "p_nom": 50} | fields}).element(name)
    assert type(element) is kind
    assert {field: getattr(element, field) for field in expected} == expected


def test_a_nameless_source_that_follows_the_weather_is_a_stand_in_until_a_layer_says_more(tmp_path):
    series = {"generators-p_max_pu": {"X": [0.1, 0.9, 0.5]}}
    folder = typed(tmp_path, generators={"X": {"bus": "a", "p_nom": 50}}, series=series)
    assert load_case(folder).element("X").unsupported_model == "unknown kind"
    layer = 'format_version = 1\nbase = "network"\n[[units]]\nname = "X"\ntechnology = "hydro"'
    (tmp_path / "case.toml").write_text(layer)
    assert load_case(tmp_path).element("X").unsupported_model is None


def test_an_infeed_keeps_its_hourly_limits_and_prices(tmp_path):
    series = {"generators-p_max_pu": {"X": [0.2, 1, 1]}, "generators-marginal_cost": {"X": [1, 2, 30]}}
    case = load_case(typed(tmp_path, generators={"X": {"bus": "a", "p_nom": 50}}, series=series), infeeds=["X"])
    assert isinstance(case.element("X"), Link)
    assert cost_of(case) == pytest.approx((10 + 900) + (100 + 500) + 1000)


def test_an_island_with_no_machine_is_scheduled_but_never_secure(tmp_path):
    series = {"generators-p": {"G": [140] * 3}, "links-p0": {"DC": [40] * 3}}
    folder = typed(tmp_path, **FAR, links={"DC": LINK}, series=series)
    case = load_case(folder, settings={"limits.nadir_hz": 52, "limits.rocof_hz_per_s": 50})
    assert cost_of(case) == pytest.approx(4200)
    verdicts = validate(case, folder, model="sfr", workers=1).verdicts
    blocks = [verdict for verdict in verdicts if (verdict.area, verdict.event) == ("area2", "DC block")]
    assert [verdict.verdict in ("insecure", "unverified") for verdict in blocks] == [True] * 3
    assert case.element("b stand-in").unsupported_model == "no machine"


def test_uneven_snapshots_are_consecutive_periods_at_their_weights(tmp_path):
    snapshots = {"snapshot": ["2026-01-01 00:00", "2026-01-01 01:00", "2026-07-01 12:00"], "objective": [1, 10, 100]}
    series = {"loads-p_set": {"town": [50, 60, 70]}, "generators-p": {"G": [50, 60, 70]}}
    folder = typed(tmp_path, snapshots=snapshots, series=series)
    case = load_case(folder)
    assert (case.settings.start, cost_of(case)) == (None, pytest.approx(76_500))
    assert read_schedule(folder, case).series("G").tolist() == [50, 60, 70]


def test_a_limit_that_varies_is_its_lowest_within_the_horizon(tmp_path):
    folder = typed(tmp_path, **FAR, lines={"L": LINE}, series={"lines-s_max_pu": {"L": [0.9, 0.8, 0.5]}})
    assert [load_case(folder, periods=count).branches[0].rating_mva for count in (1, 2, 3)] == [90, 80, 50]
    assert "The s_max_pu of L varies" in notes_of(load_case(folder))


def test_a_limit_on_the_angle_limits_the_flow(tmp_path):
    branch = typed_case(tmp_path, **FAR, lines={"L": LINE | {"v_ang_max": 1}}).branches[0]
    assert (branch.rating_mva, branch.angle_max_deg) == (pytest.approx(220**2 / 10 * 0.01745329), 1)


def test_what_is_extendable_keeps_its_optimal_size(tmp_path):
    new = {"bus": "a", "carrier": "gas", "p_nom": 5, "p_nom_extendable": True}
    case = typed_case(tmp_path, generators={"Built": new | {"p_nom_opt": 70}, "Unbuilt": new})
    assert {unit.name: unit.p_max_mw for unit in case.units} == {"G": 200, "Built": 70}
    assert "Left out, as they have no capacity: Unbuilt." in case.notes


def test_a_unit_whose_start_ramp_is_below_its_minimum_never_starts(tmp_path):
    rules = {"committable": True, "p_min_pu": 0.5, "ramp_limit_start_up": 0.2, "up_time_before": 0}
    assert cost_of(typed_case(tmp_path, generators={"X": {"bus": "a", "p_nom": 50} | rules})) == pytest.approx(3000)


def test_set_points_for_a_power_flow_do_not_bind(tmp_path):
    case = typed_case(tmp_path, generators={"G": {"p_set": 100}})
    assert (case.p_min_mw.max(), case.p_max_mw.min()) == (0, 200)


def test_emissions_limit_the_energy_of_generators_that_emit_alike(tmp_path):
    generators = {
        "G": {"efficiency": 0.4},
        "Clean": {"bus": "a", "carrier": "nuclear", "p_nom": 99, "marginal_cost": 20},
    }
    limit = {"cap": {"sense": "<=", "constant": 75, "carrier_attribute": "CO2"}}
    case = typed_case(tmp_path, generators=generators, carriers={"coal": {"CO2": 0.3}}, global_constraints=limit)
    assert cost_of(case) == pytest.approx(100 * 10 + 200 * 20)


def test_a_store_of_fuel_limits_its_power_station(tmp_path):
    case = typed_case(
        tmp_path,
        buses={"tank": {"carrier": "oil"}},
        stores={"Tank": {"bus": "tank", "e_nom": 500, "e_initial": 100, "marginal_cost": 1}},
        links={"Engine": {"bus0": "tank", "bus1": "a", "p_nom": 100, "efficiency": 0.4}},
    )
    assert cost_of(case) == pytest.approx(100 + 260 * 10)


def test_a_final_level_binds_a_store(tmp_path):
    series = {"storage_units-state_of_charge_set": {"S": [NAN, NAN, 30]}}
    assert cost_of(typed_case(tmp_path, storage_units={"S": PUMP}, series=series)) == pytest.approx(3300)


def test_a_dispatch_beyond_a_stores_lower_limit_is_refused_with_the_remedy(tmp_path):
    series = {"generators-p": {"G": [120, 100, 100]}, "storage_units-p": {"S": [-20, 0, 0]}}
    folder = typed(tmp_path, storage_units={"S": PUMP | {"p_max_pu": 0.5}}, series=series)
    with pytest.raises(InputError, match="give the store p_max_mw = 20 in a layer"):
        read_schedule(folder, load_case(folder))


@pytest.mark.parametrize(
    ("arguments", "note"),
    [
        ({"storage_units": {"S": PUMP | {"standing_loss": 0.01}}}, "cannot state the standing_loss of S"),
        ({"storage_units": {"S": PUMP | {"inflow": 3}}}, "cannot state the inflow of S"),
        ({"storage_units": {"S": PUMP | {"p_set": 3}}}, "cannot state the p_set of S"),
        ({"storage_units": {"S": PUMP | {"marginal_cost_storage": 3}}}, "the marginal_cost_storage of S"),
        ({"storage_units": {"S": PUMP | {"cyclic_state_of_charge": True}}}, "Here S begin half full"),
        ({"storage_units": {"S": PUMP | {"p_min_pu": -0.5}}}, "the lower applies both ways to S"),
        ({"stores": {"S": {"bus": "a", "e_nom": 9, "marginal_cost": 2}}}, "cannot state the marginal_cost of S"),
        ({"generators": {"PV": {"bus": "a", "p_nom": 9, "ramp_limit_up": 0.1}}}, "the ramp_limit_up of PV"),
        ({"generators": {"G": {"committable": True, "ramp_limit_up": 0.1}}}, "keep G above their minimum output"),
        ({"generators": {"G": {"inertia": 5}}}, "These columns of the generators are not read: inertia."),
        ({"generators": {"Old": {"bus": "a", "p_nom": 9, "active": False}}}, "not active: Old"),
        ({"global_constraints": {"grid": {"type": "transmission_volume_expansion_limit"}}}, "operation: grid"),
        (FAR | {"links": {"DC": LINK | {"p_min_pu": -1, "efficiency": 0.9}}}, "Here DC lose it both ways"),
        (FAR | {"links": {"DC": LINK | {"p_min_pu": -1, "marginal_cost": 1}}}, "charged both ways"),
        (FAR | {"links": {"DC": LINK | {"committable": True, "start_up_cost": 5}}}, "the start_up_cost of DC"),
        (FAR | {"lines": {"L": LINE | {"x": 0}}}, "have no reactance"),
        (FAR | {"transformers": {"T": LINE | {"x": 0.1, "phase_shift_max": 9}}}, "the phase_shift_max of T"),
    ],
)
def test_what_a_case_cannot_state_is_listed(tmp_path, arguments, note):
    assert note in notes_of(typed_case(tmp_path, **arguments))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"generators": {"G": {"p_nom_extendable": True}}}, "field p_nom_extendable: its size has not been decided"),
        ({"generators": {"G": {"maintainable": True}}}, "field maintainable"),
        ({"generators": {"G": {"committable": True, "p_nom_mod": 50}}}, "field p_nom_mod"),
        ({"generators": {"G": {"p_min_pu": 0.9, "p_max_pu": 0.5}}}, "field p_min_pu: it is above p_max_pu"),
        ({"processes": {"P": {"bus0": "a"}}}, "a process cannot be read"),
        ({"storage_units": {"S": PUMP}, "snapshots": {"stores": [1, 2, 1]}}, "field snapshot_weightings.stores"),
        (FAR | {"links": {"DC": LINK | {"bus2": "a"}}}, "field bus2: it joins more than two buses"),
        (FAR | {"links": {"DC": LINK | {"delay": 1}}}, "field delay"),
        (FAR | {"links": {"DC": LINK | {"efficiency": 3}}}, "field efficiency"),
        (FAR | {"links": {"Pump": LINK}, "buses": {"b": {"carrier": "heat"}}}, "'b' carries heat"),
        (FAR | {"links": {"DC": LINK}, "buses": {"b": {"carrier": "DC"}}}, "'b' is part of a DC grid"),
        (FAR | {"lines": {"L": LINE | {"type": "Al/St 240"}}}, "field type: there is no type 'Al/St 240'"),
        (FAR | {"lines": {"L": LINE, "M": LINE | {"s_nom": 0}}}, "line 3, field s_nom"),
    ],
)
def test_what_would_be_another_system_is_refused(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        typed_case(tmp_path, **arguments)
