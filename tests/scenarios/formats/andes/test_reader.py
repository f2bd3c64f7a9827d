import andes
import pytest
from case_files import solved_voltages_pu

from ridethrough.scenarios import load_case

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("name", ["ieee14/ieee14.json", "kundur/kundur_full.xlsx"])
def test_an_andes_case_has_andess_voltages(name):
    from ridethrough.dynamics.andes.codegen import generated_code

    options = {"default_config": True, "no_output": True, "autogen_stale": False, "pycode_path": str(generated_code())}
    system = andes.load(andes.get_case(name), **options)
    system.PFlow.run()
    case = load_case(andes.get_case(name))
    assert solved_voltages_pu(case).values == pytest.approx(system.Bus.v.v, abs=1e-5)
    assert case.unit_inertia_mws.sum() == pytest.approx(system.GENROU.M.v.sum() / 2 * 100)
