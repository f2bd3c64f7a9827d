from grids import triangle, unit


def test_defaults_by_technology_are_applied_and_listed():
    case = triangle(events=[], settings={"frequency_hz": 60})
    case = case.replace(units=[*case.units, unit("W", technology="hydro")])
    assert [event.name for event in case.studied_events] == ["DC block", "PV drop system", "largest unit"]
    assert case.limits(0).nadir_hz == 59.3
    text = "\n".join(case.assumptions)
    for words in (
        "nadir_hz = 59.3",
        "Units W:",
        "governor = hydro",
        "water_time_s = 1",
        "load_damping = 1",
        "DC blocks",
    ):
        assert words in text
