import pytest

from ridethrough.scenarios import load_case


@pytest.mark.parametrize(("name", "encoding"), [("Müller", "cp1252"), ("三峡一号", "gb18030")])
def test_a_guessed_code_page_is_listed(folder, name, encoding):
    (folder / "links.csv").write_bytes((folder / "links.csv").read_bytes() + f"{name},4,9,0,9,9\n".encode(encoding))
    case = load_case(folder)
    assert case.links[-1].name == name
    assert f"links.csv is not UTF-8 and was read as {encoding}." in case.assumptions
