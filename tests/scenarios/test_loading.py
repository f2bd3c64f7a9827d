import pytest

from ridethrough.scenarios import InputError, load_case


def test_the_bundled_case_has_its_published_totals():
    case = load_case("ieee39-hvdc")
    assert (len(case.buses), len(case.branches), len(case.units), case.periods) == (39, 46, 10, 24)
    assert case.load_mw.sum(axis=0).max() == pytest.approx(6254.23)
    assert [event.name for event in case.studied_events] == ["HVDC1", "HVDC2", "PV1"]
    # It states everything that the first release could be told.
    later = case.assumptions[len(case.notes) :]
    assert [line.partition(":")[0] for line in later] == ["Limits", "All 10 units", "Plants PV1"]


def test_a_circle_of_bases_is_refused(tmp_path):
    (tmp_path / "case.toml").write_text('format_version = 1\nbase = "."\n')
    with pytest.raises(InputError, match="circle"):
        load_case(tmp_path)
