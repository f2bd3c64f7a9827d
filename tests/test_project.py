import re
import runpy
import tomllib

from grids import ROOT
from imports import FOLDERS

from ridethrough.scenarios import load_case
from ridethrough.scheduler.master import Master


def test_every_package_is_in_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [path.parent.relative_to(ROOT) for folder in FOLDERS for path in (ROOT / folder).rglob("__init__.py")]
    assert sorted(listed) == sorted("ridethrough." + ".".join(path.parts) for path in found)


def test_the_reference_page_is_current():
    page = runpy.run_path(str(ROOT / "docs" / "reference.py"))["page"]()
    assert (ROOT / "docs" / "reference.md").read_text(encoding="utf-8") == page, "run `make docs`"


def test_the_formulation_page_names_each_family_of_constraints():
    cases = [load_case(name, periods=2) for name in ("ieee39-hvdc", "rts79-two-area", "ieee14")]
    families = {family for case in cases for family in Master(case, with_response=True).program.families}
    page = (ROOT / "docs" / "formulation.md").read_text(encoding="utf-8")
    assert [family for family in sorted(families - {"cuts"}) if f"`{family}`" not in page] == []


def test_links_between_pages_resolve():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [
        (page, link) for page in pages for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    ]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_the_python_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), re.S)
    (tmp_path / "example.py").write_text("\n".join(blocks), encoding="utf-8")
    assert runpy.run_path("example.py")["result"].status == "secure"
