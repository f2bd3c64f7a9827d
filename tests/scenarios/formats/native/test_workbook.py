import openpyxl
import pandas as pd
import pytest
from grids import triangle

from ridethrough.scenarios import InputError, load_case, write_case

pytestmark = pytest.mark.filterwarnings("ignore")


def test_a_workbook_equals_the_folder_and_needs_its_formulas_values(tmp_path):
    write_case(case := triangle((800, 900)), tmp_path / "grid")
    book = openpyxl.Workbook()
    book.active.title = "Settings"
    for row in (["Key", "Value"], ["format_version", 1], ["name", "grid"], ["frequency_hz", 50]):
        book.active.append(row)
    for path in (tmp_path / "grid").glob("*.csv"):
        table, sheet = pd.read_csv(path), book.create_sheet(path.stem.title())
        for row in (["A title"], list(table), *table.astype(object).where(table.notna(), None).values.tolist()):
            sheet.append(row)
    book.save(tmp_path / "grid.xlsx")
    assert load_case(tmp_path / "grid.xlsx") == case.replace(settings=case.settings.replace(name="grid"))
    book["Units"]["C3"] = "=2*200"
    book.save(tmp_path / "grid.xlsx")
    with pytest.raises(InputError, match=r"sheet Units, line 3.*formula"):
        load_case(tmp_path / "grid.xlsx")
