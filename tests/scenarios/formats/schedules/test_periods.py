"""Which row of another tool's schedule is judged in which period. The link's power says which row it was."""

import json
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from grids import triangle

from ridethrough.scenarios import InputError, Settings, load_case, read_schedule, write_case

DAY = "2026-07-15"


def hours(first, count, form="%Y-%m-%d %H:%M", zone=None, step="h"):
    return pd.date_range(first, periods=count, freq=step, tz=zone).strftime(form).tolist()


def ending(day, minutes=60):
    return [f"{day} {end // 60:02}:{end % 60:02}" for end in range(minutes, 1441, minutes)]


def table(stamps, column="time", load_mw=900):
    """Row k has k MW on the link."""
    rows = np.arange(len(stamps))
    share_mw = (np.asarray(load_mw) - rows) / 4
    return pd.DataFrame({column: stamps, **{f"G{i}": share_mw for i in range(4)}, "DC": rows, "PV": 0})


@pytest.fixture
def rows(tmp_path):
    """The rows that fill the horizon, which must be the same in a wide file, a long one and a workbook."""

    def read(frame, start, periods, load_mw=None, notes=None, **settings):
        case = triangle([900] * periods if load_mw is None else load_mw, settings={"start": start, **settings})
        frame.to_csv(tmp_path / "wide.csv", index=False)
        frame.melt(frame.columns[0], var_name="unit").to_csv(tmp_path / "long.csv", index=False)
        frame.to_excel(tmp_path / "wide.xlsx", index=False)
        found = [read_schedule(tmp_path / name, case, notes) for name in ("wide.csv", "long.csv", "wide.xlsx")]
        assert found[0].p_mw == pytest.approx(found[1].p_mw) == found[2].p_mw
        return found[0].series("DC").astype(int).tolist()

    return read


OFFSET = "%Y-%m-%dT%H:%M%z"
BERLIN, NEW_YORK = {"time_zone": "Europe/Berlin"}, {"time_zone": "America/New_York"}
LONDON, STARTS = {"time_zone": "Europe/London"}, {"schedule_stamps": "start"}
SPRING, AUTUMN = "2026-03-29", "2026-10-25"
#: By what is tested: the stamps, the case's start, periods and settings, and the first row that is judged.
TIMES = {
    "starts": (hours("2026-07-14", 72), DAY, 24, {}, 24),
    "to 24:00": (ending("2026-07-14") + ending(DAY), DAY, 24, {}, 24),
    "to the next 00:00": (hours("2026-07-14 01:00", 72), DAY, 24, {}, 24),
    "to the same day's 00:00": ([*ending(DAY)[:-1], f"{DAY} 00:00"], DAY, 24, {}, 0),
    "part of a day that ends at 24:00": (ending(DAY), f"{DAY} 06:00", 3, {}, 6),
    "quarter hours that end": (ending(DAY, 15), f"{DAY} 01:00", 8, {"period_minutes": 15}, 4),
    "just the horizon, ending": (hours(f"{DAY} 07:00", 5), f"{DAY} 06:00", 5, {}, 0),
    "a day that starts at 01:00": (hours(f"{DAY} 01:00", 24), f"{DAY} 01:00", 24, {}, 0),
    "ends, as told": (hours(DAY, 12), f"{DAY} 03:00", 2, {"schedule_stamps": "end"}, 4),
    "day first, ending": (hours("2026-03-04 01:00", 24, "%d/%m/%Y %H:%M"), "2026-03-04", 24, {}, 0),
    "day first, on 2 February": (hours("2026-02-01", 72, "%d/%m/%Y %H:%M"), "2026-02-02", 3, {}, 24),
    "no dates in the case": (ending(DAY), None, 24, {}, 0),
    "UTC, east": (hours("2026-07-14", 48, "%Y-%m-%dT%H:%MZ"), DAY, 6, BERLIN, 22),
    "UTC days in summer time": (hours("2026-07-14", 48, OFFSET, "UTC"), DAY, 24, LONDON | STARTS, 23),
    "both midnights, for part of the day": (hours(DAY, 25), DAY, 12, {}, 0),
    "no dates, ending, after a row for the day before": (hours(DAY, 25), None, 24, {"schedule_stamps": "end"}, 1),
    "no dates, ending, with no row to spare": (hours(DAY, 24), None, 24, {"schedule_stamps": "end"}, 0),
    "no dates, starting": (hours(DAY, 25), None, 24, STARTS, 0),
    "from the case's own 01:00": (hours(f"{DAY} 01:00", 9), f"{DAY} 03:00", 4, {"original_start": f"{DAY} 01:00"}, 2),
    "UTC, west": (hours(DAY, 48, OFFSET, "UTC"), DAY, 6, NEW_YORK, 4),
    "UTC, ending local days": (hours("2026-07-14 23:00", 48, OFFSET, "UTC"), "2026-07-16", 24, BERLIN, 24),
    "UTC, just the horizon": (hours(DAY, 6, OFFSET, "UTC"), DAY, 6, {}, 0),
    "local offsets": (hours("2026-07-14", 48, OFFSET, "Europe/Berlin"), DAY, 6, {}, 24),
    "UTC+2 in words": (hours("2026-07-14", 48, "%Y-%m-%d %H:%M UTC+2"), DAY, 6, {"time_zone": "Europe/London"}, 25),
    "the zone's own name": (hours("2026-07-14", 48, "%Y-%m-%d %H:%M CEST"), DAY, 6, BERLIN, 24),
    "bare UTC, as told": (hours("2026-07-14", 48), DAY, 6, BERLIN | {"schedule_time_zone": "UTC"}, 22),
    "standard time, as told": (
        hours("2026-07-14", 48),
        DAY,
        6,
        BERLIN | STARTS | {"schedule_time_zone": "UTC+01:00"},
        23,
    ),
    "23 hours": (hours(SPRING, 23, zone="Europe/Berlin"), SPRING, 23, BERLIN, 0),
    "25 hours": (hours(AUTUMN, 25, zone="Europe/Berlin"), AUTUMN, 25, BERLIN, 0),
    "25 hours, no zone": (hours(AUTUMN, 25, zone="Europe/Berlin"), AUTUMN, 25, {}, 0),
    "25 hours by halves": (
        hours(AUTUMN, 50, zone="Europe/Berlin", step="30min"),
        AUTUMN,
        50,
        {"period_minutes": 30},
        0,
    ),
    "after the change": (hours(AUTUMN, 49, zone="Europe/Berlin"), "2026-10-26", 24, {}, 25),
    "after the change, by offsets": (hours(SPRING, 47, OFFSET, "Europe/Berlin"), "2026-03-30", 24, {}, 23),
    "23 hours that end": (hours(f"{SPRING} 01:00", 23, zone="Europe/Berlin"), SPRING, 23, BERLIN, 0),
    "no hour ending 03:00": ([t for t in ending("2026-03-08") if "03:00" not in t], "2026-03-08", 23, NEW_YORK, 0),
    "two hours ending 02:00": (sorted([*ending("2026-11-01"), "2026-11-01 02:00"]), "2026-11-01", 25, {}, 0),
    "no daylight saving": (hours(SPRING, 48), "2026-03-30", 24, {}, 24),
}


@pytest.mark.parametrize(("stamps", "start", "periods", "settings", "first"), TIMES.values(), ids=TIMES)
def test_each_time_finds_its_period(rows, stamps, start, periods, settings, first):
    assert rows(table(stamps), start, periods, **settings) == list(range(first, first + periods))


def test_the_latest_row_may_come_first(rows):
    frame = table(hours(AUTUMN, 25, zone="Europe/Berlin"))[::-1]
    assert rows(frame, AUTUMN, 25, **BERLIN) == list(range(25))


UNCLEAR = {
    "UTC from local midnight": (hours("2026-07-14 22:00", 10, OFFSET, "UTC"), DAY, 6, {}, "time_zone="),
    "UTC days": (hours(DAY, 48, OFFSET, "UTC"), DAY, 24, {}, "time_zone="),
    "standard time's offset": (hours("2026-07-14 23:00", 30, "%Y-%m-%d %H:%M+01:00"), DAY, 6, {}, "time_zone="),
    "a UTC day for a local one": (
        hours(DAY, 24, OFFSET, "UTC"),
        DAY,
        24,
        {"time_zone": "Europe/London"},
        "missing row",
    ),
    "both midnights": ([f"{DAY} 00:00", *ending(DAY)], DAY, 24, {}, "schedule_stamps=end"),
    "UTC days, or local days that end": (hours("2026-07-14", 48, OFFSET, "UTC"), DAY, 24, LONDON, "starts or ends"),
    "00:00 to 00:00": (hours(DAY, 25), DAY, 24, {}, "starts or ends"),
    "00:00 to 00:00, no dates": (hours(DAY, 25), None, 24, {}, "starts or ends"),
    "from 01:00, after --start": (hours(f"{DAY} 01:00", 36), f"{DAY} 06:00", 18, {}, "starts or ends"),
    "an hour after the case began": (
        hours(f"{DAY} 07:00", 12),
        f"{DAY} 09:00",
        4,
        {"original_start": f"{DAY} 06:00"},
        "starts or ends",
    ),
    "from 01:00": (hours(f"{DAY} 01:00", 24), f"{DAY} 01:00", 6, {}, "schedule_stamps=end"),
    "the first row is missing": (hours(f"{DAY} 01:00", 9), DAY, 6, {}, "schedule_stamps=end"),
    "24 hours in spring": (hours(SPRING, 48), "2026-03-30", 6, BERLIN, "schedule_time_zone="),
    "24 hours in autumn": (hours(AUTUMN, 48), "2026-10-26", 6, BERLIN, "schedule_time_zone="),
    "another zone's name": (hours(DAY, 6, "%Y-%m-%d %H:%M EDT"), DAY, 6, BERLIN, "not on EDT"),
    "a gap on another Sunday": ([t for t in hours("2026-03-15", 9) if "02:" not in t], "2026-03-15", 6, {}, "period 3"),
    "half of two zones": (hours(DAY, 6), DAY, 6, {"schedule_time_zone": "UTC"}, "needs the case's time_zone"),
}


@pytest.mark.parametrize(("stamps", "start", "periods", "settings", "words"), UNCLEAR.values(), ids=UNCLEAR)
def test_times_that_could_mean_other_hours_are_refused(rows, stamps, start, periods, settings, words):
    with pytest.raises(InputError, match=words):
        rows(table(stamps), start, periods, **settings)


LOAD_MW = np.random.default_rng(0).uniform(880, 920, 72).round()


def test_the_load_settles_what_the_stamps_leave_open_and_exposes_other_hours(rows):
    frame = table(hours(DAY, 48, OFFSET, "UTC"), load_mw=1.02 * LOAD_MW[:48])
    assert rows(frame, DAY, 6, LOAD_MW[:6]) == list(range(6))
    frame = table(hours(f"{DAY} 02:00", 18), load_mw=1.02 * LOAD_MW[1:19])
    with pytest.raises(InputError, match=r"far better if every row is 1 h earlier.*schedule_stamps=end"):
        rows(frame, f"{DAY} 06:00", 6, LOAD_MW[6:12])
    assert rows(frame.rename(columns={"time": "Interval ending"}), f"{DAY} 06:00", 6, LOAD_MW[6:12])[0] == 5
    assert rows(frame, f"{DAY} 06:00", 6, LOAD_MW[6:12], schedule_stamps="start")[0] == 4
    with pytest.raises(InputError, match="far better if its numbers count from 2026-07-13"):
        rows(table(range(1, 73), "period", LOAD_MW), DAY, 6, LOAD_MW[48:54])


@pytest.mark.parametrize("late", [0, 1])
@pytest.mark.parametrize(
    ("stamps", "start", "settings", "first"),
    [
        (hours("2026-07-14", 48, OFFSET, "UTC"), DAY, LONDON, 23),
        (hours(DAY, 25), DAY, {}, 0),
        (hours(DAY, 25), None, {}, 0),
        (hours(f"{DAY} 01:00", 36), f"{DAY} 06:00", {}, 5),
    ],
)
def test_the_load_tells_starts_from_ends(rows, stamps, start, settings, first, late):
    frame, first = table(stamps, load_mw=1.02 * LOAD_MW[: len(stamps)]), first + late
    assert rows(frame, start, 24, LOAD_MW[first : first + 24], **settings)[0] == first


def test_a_heading_says_what_a_time_marks_without_dates_too_and_the_setting_must_agree(rows):
    assert rows(table(hours(DAY, 25), "hour_ending"), None, 24)[0] == 1
    with pytest.raises(InputError, match="contradicts schedule_stamps=start"):
        rows(table(hours(DAY, 25), "hour_ending"), DAY, 24, **STARTS)


def test_starts_that_stop_at_midnight_are_read_with_a_note(rows):
    notes = []
    assert rows(table(hours("2026-07-14 13:00", 36)), DAY, 24, notes=notes)[0] == 11
    assert any("last time is midnight" in note for note in notes)


def test_the_notes_say_how_the_times_were_read(rows):
    notes = []
    rows(table(ending("2026-07-14") + ending(DAY)), DAY, 24, notes=notes, **BERLIN)
    assert notes[:3] == [
        "The schedule's times have no offset, and are read as Europe/Berlin time.",
        "Each time in the schedule is read as the end of its period.",
        f"Period 1 is the schedule's {DAY} 01:00, and period 24 its {DAY} 24:00. "
        "Outside the horizon, and not judged: 24 more.",
    ]


MOVED = {"original_start": DAY}
NUMBERS = {
    "only the horizon's": ("period", range(1, 5), 4, MOVED, 0),
    "the case's, for the horizon only": ("period", range(5, 9), 4, MOVED, 0),
    "the case's, from before the horizon": ("period", range(3, 9), 4, MOVED, 2),
    "as told": ("period", range(1, 9), 4, MOVED | {"schedule_start": DAY}, 4),
    "from 0, as told": ("period", range(8), 4, MOVED | {"schedule_start": DAY}, 4),
    "as told, from the horizon": ("period", range(1, 9), 4, MOVED | {"schedule_start": f"{DAY} 04:00"}, 0),
    "a case that was not moved": ("period", range(1, 9), 4, {}, 0),
    "hours of the day": ("hour", range(4, 8), 4, {}, 0),
    "hours that end": ("hour", range(5, 9), 4, {}, 0),
    "hours past midnight": ("hour", [*range(4, 24), *range(4)], 24, {}, 0),
    "hours beginning, from 1": ("hour_beginning", range(1, 24), 20, MOVED, 3),
    "hours beginning, from 0": ("hour_beginning", range(24), 4, {}, 4),
    "hours beginning, on the day told": ("hour_beginning", range(1, 24), 4, {"schedule_start": DAY}, 3),
    "hours beginning, 1 as told": ("hour_beginning", range(1, 24), 4, {"schedule_start": f"{DAY} 01:00"}, 3),
    "hours ending": ("hour_ending", range(1, 25), 4, MOVED, 4),
    "hours ending, past midnight": ("hour_ending", [*range(5, 25), *range(1, 5)], 24, {}, 0),
    "hours ending, as told": ("hour_ending", range(1, 25), 24, {"schedule_start": f"{DAY} 04:00"}, 0),
    "0 is the state before": ("period", range(5), 4, {"schedule_stamps": "end"}, 1),
}


@pytest.mark.parametrize(("column", "numbers", "periods", "settings", "first"), NUMBERS.values(), ids=NUMBERS)
def test_each_number_finds_its_period(rows, column, numbers, periods, settings, first):
    assert rows(table(numbers, column), f"{DAY} 04:00", periods, **settings) == list(range(first, first + periods))


@pytest.mark.parametrize(
    ("column", "numbers", "settings", "words"),
    [
        ("period", range(1, 9), MOVED, f"schedule_start={DAY}T00:00"),
        ("hour", range(1, 25), {}, f"schedule_start={DAY}T00:00"),
        ("period", range(5), {}, "schedule_stamps=end"),
        ("hour", range(1, 25), {"period_minutes": 30}, "count hours"),
    ],
)
def test_numbers_that_could_mean_other_hours_are_refused(rows, column, numbers, settings, words):
    with pytest.raises(InputError, match=words):
        rows(table(numbers, column), f"{DAY} 04:00", 4, **settings)


@pytest.mark.parametrize(
    ("column", "numbers", "start", "periods", "settings", "words"),
    [
        ("hour_ending", range(1, 25), f"{DAY} 06:00", 20, MOVED, "count from midnight"),
        ("hour_ending", range(1, 25), f"{DAY} 06:00", 24, MOVED, "count from midnight"),
        ("hour_beginning", range(1, 24), DAY, 23, {}, "count from midnight"),
        ("hour", range(1, 24), f"{DAY} 03:00", 21, MOVED, "could count from"),
        ("hour_ending", range(1, 25), DAY, 24, {"period_minutes": 30}, "count hours"),
        ("hour_ending", [1, 2, *range(4, 25)], f"{SPRING} 06:00", 4, BERLIN, "the clock changes"),
    ],
)
def test_hours_of_the_clock_are_not_moved_to_fit_the_horizon(rows, column, numbers, start, periods, settings, words):
    with pytest.raises(InputError, match=words):
        rows(table(numbers, column), start, periods, **settings)


def own_layout(frame):
    return frame.melt("period", var_name="element", value_name="p_mw").assign(on=1)


@pytest.mark.parametrize("layout", [own_layout, lambda frame: frame])
@pytest.mark.parametrize(("numbered", "first"), [(slice(0, 8), 4), (slice(4, 12), 0)])
def test_after_start_the_load_shows_where_the_numbers_count_from(tmp_path, layout, numbered, first):
    write_case(triangle(LOAD_MW[:12], settings={"start": DAY}), tmp_path / "case")
    layout(table(range(1, 9), "period", LOAD_MW[numbered])).to_csv(tmp_path / "plan.csv", index=False)
    case = load_case(tmp_path / "case", start=f"{DAY} 04:00", periods=4)
    assert read_schedule(tmp_path / "plan.csv", case).series("DC").tolist() == list(range(first, first + 4))


def test_a_results_schedule_keeps_the_hours_of_its_summary(tmp_path):
    own_layout(table(range(1, 9), "period")).to_csv(tmp_path / "schedule.csv", index=False)
    (tmp_path / "summary.json").write_text(
        json.dumps({"start": f"{DAY}T02:00:00", "periods": 8, "period_minutes": 60.0})
    )

    def first_row(start, periods, notes=None, **settings):
        case = triangle([900] * periods, settings={"start": start, **settings})
        return read_schedule(tmp_path, case, notes).series("DC")[0]

    assert [first_row(f"{DAY} 05:00", 4), first_row(f"{DAY} 02:00", 4), first_row(f"{DAY} 02:00", 8)] == [3, 0, 0]
    with pytest.raises(InputError, match="only part of the horizon"):
        first_row(f"{DAY} 05:00", 8)
    assert first_row(f"{DAY} 05:00", 8, schedule_start=f"{DAY} 05:00") == 0
    assert first_row(f"{DAY} 05:00", 4, moved := [], schedule_start=f"{DAY} 05:00") == 0
    assert "schedule_start moves it" in moved[0]
    assert first_row("2026-08-01", 8, notes := []) == 0
    assert f"made for {DAY} 02:00" in notes[0]


def test_a_longer_schedule_does_not_take_the_hours_of_a_result_in_its_folder(tmp_path):
    own_layout(table(range(1, 9), "period", LOAD_MW[:8])).to_csv(tmp_path / "schedule.csv", index=False)
    (tmp_path / "summary.json").write_text(json.dumps({"start": f"{DAY}T04:00:00", "periods": 4, "period_minutes": 60}))
    case = triangle(LOAD_MW[4:8], settings={"start": f"{DAY} 04:00", **MOVED})
    assert read_schedule(tmp_path, case).series("DC").tolist() == [4, 5, 6, 7]


def test_a_time_zone_counts_the_hours_that_pass(tmp_path):
    write_case(triangle(800 + np.arange(30), settings={"start": SPRING}), tmp_path / "case")
    case = load_case(tmp_path / "case", start="2026-03-30", periods=2, settings=BERLIN)
    assert case.load_mw.sum(axis=0).tolist() == [823, 824]
    assert Settings(start=SPRING, **BERLIN).start_of(3) == datetime(2026, 3, 29, 3)
    for settings, words in (
        ({"time_zone": "Europe/Lundon"}, "no time zone"),
        ({"time_zone": "../zone"}, "no time zone"),
        ({"start": f"{SPRING} 02:00", **BERLIN}, "skips that time"),
        ({"start": f"{SPRING}T04:00+02:00"}, "local date and time"),
    ):
        with pytest.raises(InputError, match=words):
            load_case(tmp_path / "case", settings=settings)
