import json

import andes
import pandas as pd
import pytest
from case_files import solved_voltages_pu
from fuzzing import ANDES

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


def test_a_workbook_may_have_titles_and_spaces_in_its_headings(tmp_path):
    (tmp_path / "grid.json").write_text(json.dumps(ANDES))
    with pd.ExcelWriter(tmp_path / "grid.xlsx", engine="openpyxl") as book:
        for model, rows in ANDES.items():
            pd.DataFrame(rows).add_suffix(" ").to_excel(book, sheet_name=model, index=False, startrow=2, startcol=1)
            book.sheets[model]["A1"] = "A title"
    case = load_case(tmp_path / "grid.xlsx")
    assert case.digest == load_case(tmp_path / "grid.json").digest
    assert "The lines above the header of the sheet Bus were not read." in case.notes
