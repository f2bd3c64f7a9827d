"""Schedules as people keep them. Each layout must give the numbers that were put into it, or be refused."""

import csv
import io
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ridethrough.scenarios import Branch, Bus, Case, InputError, Link, Profile, Settings, Unit, read_schedule

DAY = "2026-07-15"
HOURS = np.arange(24)
NAMES = ("Alder", "Birch", "Cedar", "Infeed")
#: By element and hour. Cedar runs only at the peak, and the link is small enough to pass for losses.
MW = np.array([1300 + 20 * HOURS, 1200 - 13 * (HOURS % 7), 200 * (abs(HOURS - 18) < 3), 60 + HOURS], dtype=float)
WIDE = pd.DataFrame(MW.T.astype(int), columns=NAMES)
STARTS = pd.date_range(DAY, periods=24, freq="h")


def grid(mw=MW, names=NAMES, **settings):
    return Case(
        Settings(**{"start": DAY, "periods": mw.shape[1], **settings}),
        buses=[Bus(name="a"), Bus(name="b", load_mw=1, load_profile="load")],
        branches=[Branch(name="ab", from_bus="a", to_bus="b", x_pu=0.005)],
        units=[Unit(name=name, bus="a", p_max_mw=2000) for name in names[:3]],
        links=[Link(name=names[3], to_bus="b", p_max_mw=2000)],
        profiles=[Profile(name="load", values=mw.sum(axis=0))],
    )


def wide(**times):
    """The columns of time come first. An underscore in their names stands for a space."""
    columns = {name.replace("_", " "): values for name, values in (times or {"period": HOURS + 1}).items()}
    return pd.concat([pd.DataFrame(columns, index=HOURS), WIDE], axis=1)


def long(frame=None, name="Unit", value="MW"):
    frame = wide() if frame is None else frame
    return frame.melt([column for column in frame if column not in (*NAMES, "Total", "Load")], None, name, value)


def own(frame=None):
    return long(frame, "element", "p_mw").assign(on=lambda rows: (rows.p_mw > 0).astype(int))


def across(labels=HOURS + 1, corner="Unit"):
    return pd.DataFrame(MW, pd.Index(NAMES, name=corner), labels).reset_index()


def lines(frame, above=(), under=(), below=()):
    return [*above, list(frame), *under, *frame.astype(object).where(frame.notna(), None).values.tolist(), *below]


def text_of(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(lines(rows) if isinstance(rows, pd.DataFrame) else rows)
    return text.getvalue()


@pytest.fixture
def read(tmp_path):
    """Takes a text, rows or a frame for a CSV file, or a dictionary of those for a workbook."""

    def read(content, case=None, notes=None, **settings):
        path = tmp_path / ("plan.xlsx" if isinstance(content, dict) else "plan.csv")
        if isinstance(content, dict):
            book = openpyxl.Workbook(write_only=True)
            for name, rows in content.items():
                sheet = book.create_sheet(name)
                for row in lines(rows) if isinstance(rows, pd.DataFrame) else rows:
                    sheet.append(list(row))
            book.save(path)
        else:
            path.write_text(content if isinstance(content, str) else text_of(content), encoding="utf-8")
        return read_schedule(path, case or grid(**settings), notes)

    return read


def labelled(form, first=1):
    return [form.format(hour, hour + 1) for hour in HOURS + first]


def scaled(factor):
    return wide().assign(**{name: WIDE[name] * factor for name in NAMES})


TOTAL = WIDE.sum(axis=1)
SUMS = WIDE.sum().tolist()
#: By what is tested: the table, and what the notes must say of it.
LAYOUTS = {
    "an unnamed index": (wide(**{"": HOURS, "period": HOURS + 1}), "column 1, which has no heading"),
    "two indexes": (wide(**{"": HOURS, "Unnamed: 0": HOURS * 3, "period": HOURS + 1}), "Unnamed: 0"),
    "a numbered row": (wide(**{"No.": HOURS + 1, "time": STARTS}), "not read: No."),
    "times as the index": (wide(**{"": STARTS}), "taken from its column 1"),
    "an unknown heading of times": (wide(Uhrzeit=labelled("{:02}:00", 0)), "taken from Uhrzeit"),
    "a period beside the time": (wide(period=HOURS + 1, time=STARTS), "not from period"),
    "periods with exponents": (wide(period=labelled("{:.18e}")), ""),
    "an hour ending beside the time": (wide(Datetime=STARTS, Hour_Ending=HOURS + 1), "the start of its period"),
    "a weekday": (wide(Day="Wed", time=STARTS), "not from Day"),
    "a total": (wide().assign(Total=TOTAL), "not read: Total"),
    "a total of the units": (wide().assign(**{"Total generation (MW)": TOTAL - WIDE.Infeed}), "Total generation"),
    "a subtotal": (wide().assign(**{"Subtotal coal": WIDE.Alder + WIDE.Birch, "Sum": TOTAL}), "Subtotal coal, Sum"),
    "a load and a price": (wide().assign(**{"System Load": TOTAL, "Price ($/MWh)": 41.5}), "System Load, Price"),
    "remarks": (wide().assign(Remarks=["peak, 5 MW spare", 7, *[None] * 22]), "not read: Remarks"),
    "words under any heading": (wide().assign(Operator="Kim"), "not read: Operator"),
    "a row of units": (lines(wide(), under=[["h", *["MW"] * 4]]), "units of plan"),
    "kW": (lines(scaled(1000), under=[["", *["[kW]"] * 4]]), "[kW]"),
    "GW in the headings": (scaled(0.001).rename(columns=lambda c: c if c == "period" else f"{c} (GW)"), ""),
    "MW after the names": (wide().rename(columns=lambda c: c if c == "period" else f"{c.lower()}_MW"), "alder as"),
    "MW in the cells": (wide().assign(Alder=WIDE.Alder.astype(str) + " MW"), ""),
    "rows that describe": (
        lines(wide(), under=[["Fuel", "coal", "gas", "gas", ""], ["Capacity", *[2000] * 4]]),
        "Fuel",
    ),
    "rows of totals": (lines(wide(), below=[["Total MWh", *SUMS], ["Peak", *WIDE.max()]]), "line 27 (Peak)"),
    "a total with no label": (lines(wide(), below=[["", *SUMS]]), "line 26"),
    "a subtotal between": ([*lines(wide()[:12]), ["Morning total", 1, 2, 3, 4], *lines(wide()[12:])], "Morning"),
    "titles and footnotes": (
        lines(wide(), [["Day-ahead plan"], ["Date", DAY], []], below=[[], ["Checked by Kim on 2026-07-14"]]),
        "Day-ahead plan, Date",
    ),
    "the time's heading a line higher": (lines(wide(**{"": HOURS + 1}), [["Hour ending", "Output"]]), ""),
    "empty for off": (wide().replace(0, None), "read as 0 MW for Cedar"),
    "a dash for off": (wide().replace(0, "-"), "read as 0 MW for Cedar"),
    "HE1": (wide(Hour=labelled("HE{}")), "schedule's HE1, and period 24 its HE24"),
    "HE 01": (wide(time=labelled("HE {:02}")), ""),
    "HB0": (wide(Hour=labelled("HB{}", 0)), ""),
    "Hour 1": (wide(Period=labelled("Hour {}")), ""),
    "the heading HE": (wide(HE=HOURS + 1), ""),
    "clock times": (wide(Time=labelled("{}:00", 0)), "taken to begin on 2026-07-15"),
    "clock times to 24:00": (wide(Time=labelled("{:02}:00")), "the end of its period"),
    "clock times to 00:00": (wide(Time=[*labelled("{:02}:00")[:-1], "00:00"]), "the end of its period"),
    "AM and PM": (wide(Time=STARTS.strftime("%I %p")), ""),
    "ranges": (wide(Hour=labelled("{:02}:00-{:02}:00", 0)), "its 23:00-24:00"),
    "ranges of hours": (wide(Hour=labelled("{} - {}", 0)), ""),
    "ranges after a date": (wide(Time=labelled(DAY + " {:02}:00-{:02}:00", 0)), ""),
    "ranges of dates": (
        wide(MTU=[f"{t:%d.%m.%Y %H:%M} - {t + timedelta(hours=1):%d.%m.%Y %H:%M}" for t in STARTS]),
        "",
    ),
    "from and to": (wide(From=STARTS, To=STARTS + timedelta(hours=1)), "not from To"),
    "date and hour": (wide(Date=DAY, Hour=HOURS + 1), "the end of its period"),
    "date and hour from 0": (wide(Hour=HOURS, Date="15/07/2026"), "the start of its period"),
    "date and clock": (wide(Delivery_Date="07/15/2026", Hour_Ending=labelled("{:02}:00")), ""),
    "a date written once": (wide(Date=[DAY, *[None] * 23], HE=HOURS + 1), "read as the one above it"),
    "year, month, day and period": (wide(Year=2026, Month=7, Day=15, Period=HOURS + 1), ""),
    "serial times": (wide(time=(46218 + HOURS / 24).round(3)), "schedule's 46218"),
    "a serial date and a part of a day": (wide(Date=46218, Time=(HOURS / 24).round(5)), ""),
    "across": (across(), ""),
    "across, with everything": (
        lines(
            across(labelled("HE{:02}"), "Resource").assign(Total=SUMS, Fuel="gas").replace("Alder", "ALDER"),
            [["Plan for 2026-07-15"]],
            [["Load", *TOTAL, "", ""], ["Thermal", *[""] * 26]],
            [["Total", *TOTAL, sum(SUMS), ""]],
        ),
        "no elements, and were not read: Load, Thermal, Total",
    ),
    "across, by times": (across(STARTS, ""), ""),
    "across, under a date": (lines(across(), [["", DAY]]), f"its {DAY} 24"),
    "across, under another date": (lines(across(), [["Exported", "2026-07-14"]]), "Exported 2026-07-14"),
    "a title over an index": (lines(wide(**{"": HOURS, "period": HOURS + 1}), [["Date", DAY]]), "column 1"),
    "across, beside a date": (across(corner="Generator").assign(Date=DAY), ""),
    "across, in GW": (across().set_index("Unit").div(1000).reset_index().assign(Units="GW"), ""),
    "long, with totals": (long(wide().assign(Total=TOTAL, Load=TOTAL)), "not read: Total, Load"),
    "long, with date and hour": (long(wide(Date=DAY, Hour=HOURS + 1)).assign(Fuel="gas"), "not read: Fuel"),
    "long, in kW": (long(scaled(1000), value="Output (kW)"), ""),
    "long, with a unit of measure": (long(scaled(1000), "Name", "Value").assign(Unit="kW"), ""),
    "long, with each name once": (long().assign(Unit=lambda rows: rows.Unit.where(rows.period == 1)), "above it"),
    "our own, in capitals": (own().assign(element=lambda rows: rows.element.str.upper()), "ALDER as Alder"),
    "our own, with words for flags": (own().replace({"on": {1: "TRUE", 0: "no"}}), ""),
    "our own, with an index and totals": (
        lines(own().reset_index(names="").astype({"on": float}), below=[["", "Total", "", sum(SUMS), ""]]),
        "line 98",
    ),
    "our own, by times": (own(wide(period=STARTS)), ""),
    "our own, from 0": (own(wide(period=HOURS)), "from 0"),
}


@pytest.mark.parametrize(("content", "words"), LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout_gives_the_same_schedule_and_lists_what_it_skips(read, content, words):
    for saved in (content, text_of(content, ";"), {"Plan": content}):
        plan = read(saved, notes=(notes := []))
        assert plan.p_mw == pytest.approx(MW)
        assert plan.on[:3].tolist() == (MW[:3] > 0).tolist()
        assert words in " ".join(notes)


#: By what is tested: the table, and what the message must say.
REFUSED = {
    "a misspelt small link": (wide().rename(columns={"Infeed": "Infed"}), "no element 'Infed'.*mean 'Infeed'"),
    "the same, across": (across().replace("Infeed", "Infed"), "no element 'Infed'"),
    "the same, in our own layout": (own().replace("Infeed", "Infed"), "no element 'Infed'"),
    "the same, with no numbers": (wide().assign(Cedar=None).rename(columns={"Cedar": "Cedr"}), "no element 'Cedr'"),
    "an element too many": (wide().assign(Elm=5), "no element 'Elm'.*schedule_skip=Elm"),
    "a total that is no sum": (wide().assign(Total=TOTAL + 30 * (HOURS == 4)), "no sum.*schedule_skip=Total"),
    "a plant of a firm called Total": (wide().assign(**{"Total CHP": 40}), "'Total CHP' is no element"),
    "a unit that is no power": (lines(wide(), under=[["", "MW", "MW", "MW", "%"]]), "field Infeed: it is in %"),
    "an unknown unit": (lines(wide(), under=[["", "MW", "MW", "MW", "hp"]]), "it is in hp"),
    "an empty cell that had power": (wide().replace({"Infeed": {64: None}}), "line 6, field Infeed.*64.0 MW"),
    "a word for a period": (wide(period=[*range(1, 9), "nine", *range(10, 25)]), "line 10.*'nine'"),
    "a lost period": (wide(period=[*range(1, 9), None, *range(10, 25)]), "line 10.*a value is required"),
    "another date": (wide(Date="2026-07-16", Hour=HOURS + 1), "none of its rows"),
    "labels against the heading": (wide(hour_beginning=labelled("HE{}")), "do not all count in the same way"),
    "half hours for hours": (
        wide(Time=[f"{h // 2}:{h % 2 * 3}0-{(h + 1) // 2}:{(h + 1) % 2 * 3}0" for h in HOURS]),
        "60 m",
    ),
    "two times": (wide(time=STARTS, timestamp=STARTS + timedelta(hours=2)), "schedule_skip=timestamp"),
    "an hour that is not the time's": (wide(time=STARTS, HE=HOURS + 3), "schedule_skip=HE"),
    "hours in another zone": (wide(**{"Hour (UTC)": HOURS + 1}), "counts in UTC"),
    "a decimal comma among commas": (text_of(wide().assign(Notes=None)).replace(",64,", ",64,5,"), "line 6.*stray"),
}


@pytest.mark.parametrize(("content", "words"), REFUSED.values(), ids=REFUSED)
def test_what_could_hide_or_move_power_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


@pytest.mark.parametrize(
    ("content", "skip"),
    [
        (wide().assign(Elm=5, Total=1), "elm|Total"),
        (wide(time=STARTS, timestamp=STARTS + timedelta(hours=2)), "timestamp"),
        (lines(across(), below=[["Elm", *[5] * 24]]), "Elm"),
    ],
)
def test_the_setting_leaves_out_what_it_names_but_never_an_element(read, content, skip):
    assert read(content, notes=(notes := []), schedule_skip=f"{skip}|Infeed").p_mw == pytest.approx(MW)
    assert any("not read" in note and skip.split("|")[-1] in note for note in notes)


@pytest.mark.parametrize("layout", [lambda: wide(), across, long, own])
def test_elements_keep_names_that_look_like_something_else(read, layout):
    names = ("Total", "g1", "G1", "Load")
    renamed = dict(zip(NAMES, names, strict=True))
    content = layout().rename(columns=renamed).replace(renamed)
    assert read(content, grid(names=names)).p_mw == pytest.approx(MW)


def test_a_name_that_fits_two_elements_is_refused(read):
    with pytest.raises(InputError, match="'alder' could be 'Alder' or 'ALDER'"):
        read(wide().rename(columns={"Birch": "alder"}), grid(names=("Alder", "ALDER", "Cedar", "Infeed")))


def test_a_load_column_is_not_skipped_while_an_element_like_it_is_missing(read):
    with pytest.raises(InputError, match=r"no element 'Load'.*'Pump load'"):
        read(wide().rename(columns={"Infeed": "Load"}), grid(names=(*NAMES[:3], "Pump load")))


def test_elements_may_be_numbers_like_the_periods(read):
    renamed = dict(zip(NAMES, "1234", strict=True))
    for content in (wide().rename(columns=renamed), across().replace(renamed)):
        assert read(content, grid(names=tuple("1234"))).p_mw == pytest.approx(MW)


def test_a_wide_table_may_give_statuses_beside_the_powers(read):
    assert read(wide().assign(**{"Cedar on": "yes"})).series("Cedar", "on").tolist() == [1] * 24


def test_further_quantities_are_read_from_a_workbook_and_beside_times(read):
    for content in ({"Plan": own().assign(response_up_mw=7)}, own(wide(period=STARTS)).assign(response_up_mw=7)):
        assert read(content).series("Infeed", "response_up_mw").tolist() == [7] * 24


def grouped(separator, mark, decimals):
    def written(value):
        return f"{value:,.{decimals}f}".translate({ord(","): separator, ord("."): mark})

    return wide().assign(**{name: WIDE[name].map(written) for name in NAMES})


@pytest.mark.parametrize("decimals", [0, 1, 3])
@pytest.mark.parametrize(("separator", "mark"), [",.", ".,", " ,", "\xa0,", "\u202f.", "'.", "’."])
@pytest.mark.parametrize("delimiter", ";\t")
def test_thousands_separators_are_read(read, delimiter, separator, mark, decimals):
    assert read(text_of(grouped(separator, mark, decimals), delimiter)).p_mw == pytest.approx(MW)


def test_the_load_settles_the_decimal_mark_or_else_the_setting_does(read):
    assert read(grouped(",", ".", 0), notes=(notes := [])).p_mw == pytest.approx(MW)
    assert "1,300 is read as 1300" in " ".join(notes)
    text = "period;Alder;Birch;Cedar;Infeed\n1;2000;2000;0;1,250\n"

    def link_mw(load_mw, **settings):
        return read(text, grid(np.array([[load_mw]]), **settings)).series("Infeed")[0]

    assert [link_mw(5250), link_mw(4001), link_mw(4600, schedule_decimal_mark="point")] == [1250, 1.25, 1250]
    with pytest.raises(InputError, match=r"'1,250' could have.*schedule_decimal_mark=point"):
        link_mw(4600)


def test_a_power_beyond_its_limit_does_not_pass_as_a_thousandth(read):
    with pytest.raises(InputError, match="2500"):
        read('period,Alder,Birch,Cedar,Infeed\n1,900,900,0,"2,500"\n', grid(np.array([[4300]])))


def test_the_schedule_is_found_among_other_sheets(read):
    others = {"Cover": [["Date", DAY], ["Status", "final"]], "Units": [["name", "p_max_mw"], ["Alder", 2000]]}
    others |= {"Status": [["approved"]], "Load": [["period", "Load"], [1, "=1+1"]], "Empty": []}
    plan = read(others | {"Plan": lines(wide(), below=[["Total", *["=SUM(B2:B25)"] * 4]])}, notes=(notes := []))
    assert plan.p_mw == pytest.approx(MW)
    assert "The schedule is on the sheet Plan. These sheets were not read: Cover, Units, Status, Load." in notes


def test_two_sheets_that_fit_need_the_setting(read):
    book = {"Draft": wide().assign(Alder=WIDE.Birch, Birch=WIDE.Alder), "Final": across()}
    with pytest.raises(InputError, match=r"Draft, Final could each be the schedule.*schedule_sheet="):
        read(book)
    assert read(book, schedule_sheet="final").p_mw == pytest.approx(MW)
    with pytest.raises(InputError, match=r"no sheet 'Finale'.*'Final'"):
        read(book, schedule_sheet="Finale")


def test_a_sheet_of_statuses_may_run_across_and_count_its_units(read):
    statuses = lines(across().set_index("Unit").clip(1, 1).reset_index()[:3], below=[["Total", *[3] * 24]])
    assert read({"Dispatch": across(), "Commitment": statuses}).on.min() == 1


def test_a_sheets_own_dates_and_times_are_read(read):
    for clock in ([time(hour) for hour in range(24)], [timedelta(hours=hour + 1) for hour in range(24)]):
        rows = [[datetime(2026, 7, 15), each, *mw] for each, mw in zip(clock, MW.T, strict=True)]
        assert read({"Plan": [["Date", "Time", *NAMES], *rows]}).p_mw == pytest.approx(MW)


def rows_judged(read, times, periods, **settings):
    """Row k has k MW on the link, and the load is flat, so it settles nothing."""
    frame = pd.DataFrame(times)
    frame = frame.assign(Alder=900 - frame.index, Birch=0, Cedar=0, Infeed=frame.index)
    return read(frame, grid(np.full((1, periods), 900), **settings)).series("Infeed").tolist()


def days(*counts, first=DAY, column="Hour"):
    dates = [f"{pd.Timestamp(first) + timedelta(days=i):%Y-%m-%d}" for i in range(len(counts))]
    return {"Date": np.repeat(dates, counts), column: np.concatenate([np.arange(count) + 1 for count in counts])}


QUARTERS, LONDON = np.arange(96), {"time_zone": "Europe/London"}
AT_6, BY_15 = {"start": f"{DAY} 06:00"}, {"start": f"{DAY} 06:00", "period_minutes": 15}
#: By what is tested: the columns of time, the case's settings, and the first of the four rows that are judged.
TIMES = {
    "the second day": (days(24, 24, first="2026-07-14"), AT_6, 30),
    "HE from midnight": ({"Hour": labelled("HE{}")}, AT_6, 6),
    "a gas day": ({"Time": [f"{(hour + 6) % 24}:00" for hour in HOURS]}, AT_6, 0),
    "settlement periods": (days(48, 48, column="Settlement Period"), AT_6 | {"period_minutes": 30}, 12),
    "periods that run on": (days(24, 24, first="2026-07-14") | {"Hour": None, "Period": range(1, 49)}, AT_6, 30),
    "50 settlement periods": (
        days(50, 48, first="2026-10-25", column="SP"),
        LONDON | {"start": "2026-10-25 06:00", "period_minutes": 30},
        14,
    ),
    "25 hours": (days(25, 24, first="2026-10-25"), LONDON | {"start": "2026-10-25 22:00"}, 23),
    "23 hours": (days(23, 24, first="2026-03-29"), LONDON | {"start": "2026-03-29 06:00"}, 5),
    "an hour that comes twice": (
        {"Date": "2026-11-01", "HE": ["01", "02", "02X", *range(3, 25)]},
        {"time_zone": "America/New_York", "start": "2026-11-01 06:00"},
        7,
    ),
    "hours and quarters": ({"Date": DAY, "Hour": QUARTERS // 4 + 1, "Interval": QUARTERS % 4 + 1}, BY_15, 24),
    "hours and minutes": ({"Date": DAY, "Hour": QUARTERS // 4, "Minute": QUARTERS % 4 * 15}, BY_15, 24),
    "quarters that end": ({"Time": [f"{(q + 1) // 4:02}:{(q + 1) % 4 * 15:02}" for q in QUARTERS]}, BY_15, 24),
    "an hour beside the day's quarters": ({"Date": DAY, "Hour": QUARTERS // 4, "Period": QUARTERS + 1}, BY_15, 24),
    "times that end, as their hours show": ({"time": STARTS[3:15], "HE": range(3, 15)}, AT_6, 4),
    "a space before an offset": ({"time": labelled(DAY + " {:02}:00 -04:00", 0)}, AT_6, 6),
    "decimal hours": ({"Hour": QUARTERS / 4}, BY_15, 24),
    "serial quarters": ({"Time": (46218 + QUARTERS / 96).round(4)}, BY_15, 24),
    "UTC in the heading": ({"Time (UTC)": STARTS}, AT_6 | LONDON | {"schedule_stamps": "start"}, 5),
    "some hours, as told": ({"Date": DAY, "Hour": range(3, 15)}, AT_6 | {"schedule_stamps": "end"}, 4),
}


@pytest.mark.parametrize(("times", "settings", "first"), TIMES.values(), ids=TIMES)
def test_each_label_finds_its_period(read, times, settings, first):
    times = {name: values for name, values in times.items() if values is not None}
    assert rows_judged(read, times, 4, **settings) == list(range(first, first + 4))


@pytest.mark.parametrize(
    ("times", "settings", "words"),
    [
        ({"Date": DAY, "Hour": range(3, 15)}, AT_6, "schedule_stamps=end"),
        (days(48, column="Period"), AT_6, "periods of 60 minutes"),
        (days(24, 24, column="Period"), BY_15, "periods of 15 minutes"),
        (days(24), BY_15, "count hours"),
        (days(25, first="2026-10-25"), {"start": "2026-10-25"}, "set time_zone"),
        ({"Time (UTC)": STARTS}, AT_6, "time_zone="),
        ({"Time": labelled("{}:00", 0) * 2}, AT_6 | {"original_start": "2026-07-14"}, "schedule_start="),
    ],
)
def test_labels_that_could_mean_other_hours_are_refused(read, times, settings, words):
    with pytest.raises(InputError, match=words):
        rows_judged(read, times, 4, **settings)
