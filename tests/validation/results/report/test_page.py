"""The report in a real browser."""

import base64
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from campaigns import SHORT, VALIDATE, write_campaign
from grids import dispatch, triangle, two_areas
from odd_names import EVENT, NAMES, odd_result

from ridethrough.scenarios import EventStep, Inverter, load_case, read_schedule, write_case
from ridethrough.validation import read_result, run_campaign, schedule, secure, validate


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Opens a folder's report offline, and fails on any error, dialog or request."""
    page, troubles = browser.new_context(offline=True, viewport={"width": 1280, "height": 720}).new_page(), []
    page.on("pageerror", troubles.append)
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda sent: sent.url.startswith("data:") or sent.is_navigation_request() or troubles.append(sent.url),
    )

    def open_report(folder):
        page.goto((folder / "report.html").as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        return page

    yield open_report
    assert troubles == []


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    odd_result().write(folder := tmp_path_factory.mktemp("odd"))
    return odd_result(), folder


def headings(page):
    return page.locator("h2").all_inner_texts()


def test_the_first_screen_gives_status_margin_and_the_cost_of_security(odd, visit):
    result, folder = odd
    page = visit(folder)
    assert result.security_cost == pytest.approx(result.cost - schedule(result.case).cost, abs=1)
    for name, text in (
        ("verdict", "Secure"),
        ("tightest", f"nadir {result.tightest.nadir_hz:.3f} Hz against a limit of 49.35"),
        ("security-cost", f"{result.security_cost:,.0f}"),
    ):
        assert text in page.inner_text(f"#{name}")
        assert (box := page.locator(f"#{name}").bounding_box())["y"] + box["height"] < 720
    assert headings(page)[:3] == [
        "Commitment and dispatch",
        "HVDC set points and their secure limits",
        "Inertia and headroom",
    ]
    assert page.pdf().startswith(b"%PDF")


def test_each_extra_unit_is_one_that_the_named_limit_needs(odd, visit):
    result, folder = odd
    reasons = read_result(folder).kept_on_by
    extra = [(reasons.element.values[i], t + 1) for i, t in np.argwhere(reasons.values != "")]
    assert extra
    for name, period in extra:
        limit = re.fullmatch(
            rf"the (\w+) limit of system under event {re.escape(EVENT)}",
            reasons.sel(element=name, period=period).item(),
        )[1]
        off = [unit.name for unit in result.case.units if not result.schedule.series(unit.name, "on")[period - 1]]
        without = validate(result.case, dispatch(result.case, [name, *off], DC=200, PV=100), model="single-bus")
        assert {"nadir": "nadir", "settled": "it settles"}[limit] in without.verdicts[period - 1].cause
    assert {name for name, _ in extra} == set(visit(folder).locator("#extra-units td:first-child").all_inner_texts())


def test_odd_names_stay_text_and_round_trip(odd, visit, tmp_path):
    result, folder = odd
    page = visit(folder)
    assert (page.inner_text("h1"), page.locator("script").count()) == (NAMES[0], 2)
    assert page.inner_text("#traces h3").endswith(EVENT)
    drawing = base64.b64decode(page.get_attribute("img[alt^='Which units']", "src").partition(",")[2]).decode()
    assert "<script" not in drawing
    assert "&lt;script&gt;" in drawing
    assert "'=1+1" in set(pd.read_csv(folder / "schedule.csv").element)
    write_case(result.case, tmp_path / "case")
    assert read_schedule(folder, load_case(tmp_path / "case")) == result.schedule
    assert set(NAMES) < set(read_result(folder).element.values)


def test_every_cell_opens_its_own_traces_in_both_areas(visit, tmp_path):
    events = [
        EventStep(name="block", kind="hvdc_block", element="DC"),
        EventStep(name="trip", kind="unit_trip", element="R0"),
    ]
    case = two_areas(settings=SHORT, events=events)
    (result := validate(case, dispatch(case, DC=330), workers=1)).write(tmp_path)
    page = visit(tmp_path)
    assert (result.status, headings(page)[0]) == ("insecure", "What failed")
    assert "Not measured" in page.inner_text("#security-cost")
    for verdict, cell in zip(result.verdicts, page.locator(".map button").all(), strict=True):
        assert cell.inner_text().startswith("✗") == (verdict.verdict == "insecure")
        cell.press("Enter") if verdict.area == "sending" else cell.click()
        assert page.inner_text("#traces h3") == f"Period 1, event {verdict.event}"
        assert (
            page.locator("#traces polyline").evaluate_all("x => x.map(y => y.dataset.model)")
            == ["sfr", "single-bus", "andes"] * 2
        )
        chart = page.locator("#traces svg").nth(case.network.areas.index(verdict.area))
        if verdict.lost_mw > 0:
            # Read the nadir off the drawing, between the line of its limit and the trace's start at 50 Hz.
            y = [
                float(y) for y in re.findall(r",([\d.]+)", chart.locator("[data-model=andes]").get_attribute("points"))
            ]
            limit_y = float(chart.locator(".limit").first.get_attribute("y1"))
            assert 50 - 0.8 * (max(y) - y[0]) / (limit_y - y[0]) == pytest.approx(verdict.nadir_hz, abs=0.005)


def test_what_protection_trips_after_a_fault_is_shown(visit, tmp_path):
    """The plant rides through 0.15 s below 0.45 pu, and the units have no room to replace its 100 MW."""
    fault = EventStep(name="fault", kind="bus_fault", element="b", hold_s=0.16, fault_x_pu=0.005)
    limits = {"duration_s": 8, "settled_window_s": 1}
    inverters = [Inverter(name="PV", ride_through="PRC-024")]
    case = triangle((1690,), settings={"limits": limits, "default_events": False}, events=[fault], inverters=inverters)
    validate(case, dispatch(case, PV=100), workers=1).write(tmp_path)
    page = visit(tmp_path)
    row = dict(zip(*(page.locator(f"#failures {tag}").all_inner_texts() for tag in ("th", "td")), strict=True))
    assert (row["Lost, MW"], row["Tripped, MW"]) == ("0", "100")
    assert "protection trips 100 MW" in page.inner_text("#traces")
    # The cheap models cannot simulate a fault.
    assert "single-bus" not in page.locator("#traces svg").text_content()
    settled, limit = (
        page.locator("#traces text", has_text=word).bounding_box() for word in ("settled 49.5", "limit 49.2")
    )
    assert settled["y"] + settled["height"] <= limit["y"]


def test_an_infeasible_run_says_why_first(visit, tmp_path):
    secure(triangle((900, 2100), settings=SHORT), workers=1).write(tmp_path)
    page = visit(tmp_path)
    assert headings(page)[0] == "Why no schedule was found"
    assert "not fit for use" in page.inner_text("body")
    assert "No schedule was found." in page.inner_text("#security-cost")


def test_a_campaigns_report_has_its_risk_and_links_to_its_studies(visit, tmp_path):
    text = VALIDATE.replace("false", "true") + '[sweep]\ndescription = ["=1+1", "<b>"]\n'
    samples = "[monte_carlo]\nsamples = 500\ninertia_error = 0.2\nscreen = true\naudit = 0\n"
    run_campaign(write_campaign(tmp_path, text + samples), tmp_path / "out", workers=1)
    page = visit(tmp_path / "out")
    assert headings(page)[:5] == [
        "Studies",
        "Along the sweep",
        "Cost against security",
        "Risk",
        "The screen and its audit",
    ]
    assert page.locator("#studies td:nth-child(2)").all_inner_texts() == ["=1+1", "<b>"]
    assert "1,000 samples were only screened" in page.inner_text("#verdict")
    assert pd.read_csv(tmp_path / "out" / "campaign.csv").description.tolist() == ["'=1+1", "<b>"]
    page.click("#studies a")
    assert "Margins" in headings(page)


def test_a_day_of_five_minute_periods_stays_under_ten_megabytes(tmp_path):
    events = [EventStep(name=f"step {k}", kind="load_step", element="c", mw=20 * k) for k in range(1, 9)]
    case = triangle((900 + 100 * np.sin(np.arange(288) / 40)).tolist(), settings={"period_minutes": 5}, events=events)
    validate(case, dispatch(case, DC=100), model="single-bus").write(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 10e6
