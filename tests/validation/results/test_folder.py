"""Writing a result only arranges what the study has worked out."""

import pytest
from grids import triangle

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.dynamics.reduced import sfr, single_bus
from ridethrough.scenarios import Bus
from ridethrough.scenarios.grid import power_flow
from ridethrough.validation import read_result, schedule, secure


def forbid_solving(monkeypatch):
    for owner, name in ((AndesModel, "simulate"), (single_bus, "run_all"), (sfr, "_run"), (power_flow, "_newton")):
        monkeypatch.setattr(owner, name, lambda *_, name=name: pytest.fail(f"{name} ran while a result was written"))


def test_writing_simulates_and_solves_nothing(tmp_path, monkeypatch):
    case = triangle(settings={"limits": {"duration_s": 10, "settled_window_s": 1}})
    centre = Bus(**case.buses[2].given() | {"zone": "town"})
    case = case.replace(buses=[*case.buses[:2], centre], settings=case.settings.replace(load_centre="town"))
    secured, plain = secure(case, workers=1), schedule(case)
    forbid_solving(monkeypatch)
    secured.write(tmp_path / "secured")
    plain.write(tmp_path / "plain")

    dataset = read_result(tmp_path / "secured")
    assert dataset.frequency_hz.sizes["model"] == 3
    assert dataset.frequency_hz.sel(event="block").notnull().all()
    assert (dataset.kept_on_by != "").any()
    assert dataset.voltage_margin_pct.item() > 8
    assert read_result(tmp_path / "plain").base_voltage_pu.notnull().all()
