import pytest
from campaigns import VALIDATE, write_campaign
from grids import DATA, needs_data

from ridethrough.scenarios import InputError, load_case
from ridethrough.validation import run_campaign
from ridethrough.validation.campaign.inputs import load_inputs
from ridethrough.validation.campaign.reading import read_campaign


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[sweep]\nload_dampng = [1]", "field load_dampng.*Did you mean 'load_damping'"),
        ("[sweep]\nload_damping = 1", "field load_damping: it is not a list"),
        ("[sweep]\nload_damping = []", "it is not a list"),
        ("[sweep]\nload_damping = [1, 1.0]", "given twice"),
        ("[sweep]\nload_damping = [1, -2]", r"campaign.toml, study 2 \(load_damping = -2\), field load_damping"),
        ("load_damping = 1\n[sweep]\nload_damping = [1]", "both fixed and swept"),
        ('[sweep]\n"units.G9.inertia_s" = [1]', "no row 'G9'"),
        ('[sweep]\n"units.G1.inertia" = [1]', "Did you mean 'inertia_s'"),
        ('events = "blok"', "Did you mean 'block'"),
        ("[sweep]\ngap = [0.1, 7]", "field gap"),
        ("[monte_carlo]\nsamples = 10", "nothing is random"),
        ("[monte_carlo]\npv_error = 0.1", "monte_carlo.samples"),
        ("[monte_carlo]\nsamples = 10\npv_eror = 0.1", "Did you mean 'pv_error'"),
        ("[rolling]", "taken whole"),
        ("[roling]", "Did you mean 'rolling'"),
        ("sweep = 3", "not a table"),
        ("format_version = 2", "unknown to this release"),
        ("[sweep", "not valid TOML"),
    ],
)
def test_bad_input_is_named_before_anything_runs(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        run_campaign(write_campaign(tmp_path, VALIDATE + text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@needs_data
def test_a_range_of_dates_gives_each_days_case(tmp_path):
    text = f'case = "{(DATA / "rts-gmlc").as_posix()}"\ncommand = "secure"\nperiods = 2\n'
    file = write_campaign(tmp_path, text + "[sweep]\nstart = { first = 2020-02-28, last = 2020-03-01 }")
    studies = list(read_campaign(file).studies())
    assert len(studies) == 3
    assert load_inputs(studies[1]).case.digest == load_case(DATA / "rts-gmlc", start="2020-02-29", periods=2).digest
