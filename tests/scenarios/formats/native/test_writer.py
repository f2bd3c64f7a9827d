import pytest
from grids import triangle, unit

from ridethrough.scenarios import InputError, load_case, write_case


@pytest.mark.parametrize("name", ["=1+1", "<script>", "'=x", "-a", "Müller, G", "机组"])
def test_a_case_round_trips_with_its_assumptions(tmp_path, name):
    case = triangle(settings={"name": name, "start": "2021-03-04T05:00", "period_minutes": 15})
    case = case.replace(units=[*case.units, unit(name)])
    write_case(case, tmp_path / "copy")
    copy = load_case(tmp_path / "copy")
    assert (copy.digest, copy.assumptions) == (case.digest, case.assumptions)
    assert not any(line[0] in "=-" for line in (tmp_path / "copy" / "units.csv").read_text("utf-8").splitlines())


def test_writing_never_replaces_a_case(folder):
    with pytest.raises(InputError, match="not an empty folder"):
        write_case(triangle(), folder)
    assert len(load_case(folder).buses) == 39
