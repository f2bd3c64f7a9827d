import pytest
from campaigns import VALIDATE, write_campaign

from ridethrough.validation.campaign.execution import jobs
from ridethrough.validation.campaign.reading import read_campaign
from ridethrough.validation.campaign.steps.whole import steps_of


def key_of(folder, text):
    return next(steps_of(next(read_campaign(write_campaign(folder, text)).studies())))[0].key


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("grid/units.csv", ",500,", ",501,"),
        ("grid/profiles.csv", "800", "801"),
        ("grid/case.toml", "duration_s = 12", "duration_s = 13"),
        ("plan.csv", "DC,1,150", "DC,1,151"),
    ],
)
def test_a_changed_file_changes_the_key(tmp_path, name, old, new):
    before = key_of(tmp_path, VALIDATE)
    assert key_of(tmp_path, VALIDATE + "timeout_s = 5") == before
    assert key_of(tmp_path, VALIDATE + 'model = "sfr"') != before
    text = (tmp_path / name).read_text()
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new, 1))
    assert key_of(tmp_path, VALIDATE) != before


def test_another_version_changes_the_key(tmp_path, monkeypatch):
    before, versions = key_of(tmp_path, VALIDATE), jobs.code_versions()
    monkeypatch.setattr(jobs, "code_versions", lambda: versions | {"source": "edited"})
    assert key_of(tmp_path, VALIDATE) != before
