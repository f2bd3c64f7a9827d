import pytest

from ridethrough.scenarios import load_case, write_case


@pytest.fixture
def folder(tmp_path):
    """A copy of a bundled case that a test may edit."""
    write_case(load_case("ieee39-hvdc"), tmp_path / "case")
    return tmp_path / "case"
