"""A measured trace gives the same errors however it is written, and the replay of a real event follows its trace."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from grids import DATA, needs_data
from one_mass import holding, one_bus, swing

from ridethrough.scenarios import InputError, load_case
from ridethrough.validation import overlay, schedule, secure, validate

BEGAN = datetime(2019, 8, 13, 23, 59, 50)
TIMES_S = np.arange(-4, 40, 0.5).tolist()


@pytest.fixture(scope="module")
def dataset():
    case = one_bus(300)
    return validate(case, holding(case), model="single-bus").to_dataset()


@pytest.fixture(scope="module")
def samples():
    """20 mHz below the swing equation."""
    return list(zip(TIMES_S, (np.interp(TIMES_S, *swing(one_bus(300), 300)) - 0.02).round(5).tolist(), strict=True))


def clock(time_s, form):
    return (BEGAN + timedelta(seconds=time_s)).strftime(form)


LAYOUTS = {
    "plain": ("time,f", lambda t, f: f"{t},{f}", {}),
    "no header": ("", lambda t, f: f"{t},{f}", {}),
    "index": (",Time (s),Frequency (Hz)", lambda t, f: f"{int(2 * t) + 8},{t},{f}", {}),
    "title and units": ("Recorder 7\n\nt,f\nms,mHz", lambda t, f: f"{1000 * t},{1000 * f}", {}),
    "semicolons": ("Zeit;Netz", lambda t, f: f"{t + 100};{f}".replace(".", ","), {"at": 100}),
    "frequency first": ("f_hz\ttime_s\tMW", lambda t, f: f"{f}\t{t}\t7", {}),
    "unit as heading": ("sample,ms,f", lambda t, f: f"{int(2 * t) + 8},{1000 * t + 50},{f}", {"at": 50}),
    "utc": ("time (UTC),f", lambda t, f: f"{clock(t, '%F %T.%f')},{f}", {"at": "2019-08-14 00:59:50+01:00"}),
    "points among semicolons": ("t;f", lambda t, f: f"{t:.3f};{f:.3f}", {}),
    "serial dates": ("time,f", lambda t, f: f"{43690 + (86390 + t) / 86400:.10f},{f}", {"at": str(BEGAN)}),
    "day first": ("t,f", lambda t, f: f"{clock(t + 60, '09/08/%Y %T.%f')},{f}", {"at": "2019-08-09 00:00:50"}),
    "two meters": ("t,f north,f south", lambda t, f: f"{t},50,{f}", {"column": "F South"}),
    "iso": ("dtm,f", lambda t, f: f"{clock(t, '%FT%T.%fZ')},{f}", {"at": "2019-08-14 00:59:50+01:00"}),
    "clock alone": ("dtm,f", lambda t, f: f"{clock(t, '%F %T.%f +0100')},{f}", {"at": "23:59:50"}),
    "date and time": ("Date,Time,Value", lambda t, f: f"{clock(t, '%d/%m/%Y,%T.%f')},{f}", {"at": str(BEGAN)}),
    "month first": ("Timestamp,Hz", lambda t, f: f"{clock(t, '%m/%d/%Y %I:%M:%S.%f %p')},{f}", {"at": str(BEGAN)}),
}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_known_error(layout, order, dataset, samples, tmp_path):
    header, row, options = LAYOUTS[layout]
    (tmp_path / "f.csv").write_text("\n".join([header, *(row(*sample) for sample in samples[::order])]))
    errors = overlay(dataset, tmp_path / "f.csv", **options)
    assert errors.time_s.values.tolist() == [t for t in TIMES_S if 0 <= t <= 30]
    figures = [float(errors[f"{name}_error_hz"]) for name in ("rms", "nadir", "zenith", "largest")]
    assert figures == pytest.approx([0.02] * 4, abs=0.001)


def test_what_the_trace_lacks_is_said(dataset, samples, tmp_path):
    rows = [f"{t},{'NaN' if 5 < t < 8 else f}" for t, f in samples if t <= 20]
    (tmp_path / "f.csv").write_text("\n".join(["t,f", *rows]))
    notes = " ".join(overlay(dataset, tmp_path / "f.csv", until_s=60).notes)
    assert all(part in notes for part in ("in 5 of its rows", "only 0 to 20 s", "gap of 3 s", "ends at 30 s"))
    assert overlay(dataset, tmp_path / "f.csv", until_s=4).sizes["time_s"] == 9


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t,f\n0,0\n1,-0.1", {}, "absolute Hz"),
        ("t,f\n0,60\n1,59.9", {}, "50 Hz grid"),
        ("t,f\n100,50\n101,49.9", {}, "--at"),
        ("t,f\n12:00:00,50\n12:00:01,49.9", {}, "--at"),
        ("t,f\n12:00:00,50\n12:00:01,49.9", {"at": "13:00"}, "comes 0 times"),
        ("t,f\n12:00,50\n12:00,49.9\n12:01,49.8", {"at": "12:00"}, "comes twice"),
        ("t,f\n12:00:00,50\n12:00:01,49.9", {"at": "12:00+01:00"}, "time zone"),
        ("t,a,b\n0,50,50\n1,49.9,49.8", {}, "--column"),
        ("t,f\n0,50\n1,49.9\n2,low", {}, "line 4"),
        ("t,f\n0,50\n1,49.9", {"event": "blok"}, "block"),
        ("t,f\n", {}, "no samples"),
    ],
)
def test_what_is_unclear_is_refused(text, options, message, dataset, tmp_path):
    (tmp_path / "f.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        overlay(dataset, tmp_path / "f.csv", **options)


def test_a_result_with_no_run_is_refused():
    with pytest.raises(InputError, match="no simulation"):
        overlay(schedule(one_bus(), network="none"), "f.csv")


def plain_replay():
    """The published inputs in one swing equation, by the second."""
    steps_mw = {0.73: -737, 1: -824, 57: -210, 67: -200, 75: 350, 85: -187}
    held_mw, lags_s = np.array([497, 165, 198, 230]), np.array([5, 0.5, 15, 0.5])
    past_hz, given, lowest_hz = [49.995], np.zeros(4), 50
    for time_s in np.arange(0, 100, 0.005):
        now_hz = past_hz[-1]
        lowest_hz, droop = min(lowest_hz, now_hz), min(max((49.985 - now_hz) / 0.485, 0), 1)
        given += (np.array([droop, droop, lowest_hz < 49.7, lowest_hz < 49.6]) - given) * 0.005 / lags_s
        net_mw = sum(mw for at_s, mw in steps_mw.items() if time_s >= at_s) - min(max(10 * (time_s - 37), 0), 100)
        past_hz.append(now_hz + (net_mw + held_mw @ given + 700 * (49.995 - now_hz)) * 0.005 * 50 / 420_000)
    return np.array(past_hz[::200])


@pytest.fixture(scope="module")
def replayed():
    return validate(load_case("gb-2019"), "own", workers=1)


def test_the_british_case_is_the_swing_equation_of_its_published_inputs(replayed):
    traces_hz = replayed.to_dataset().frequency_hz.squeeze().sel(time_s=np.arange(101.0))
    assert replayed.status == "insecure"
    assert abs(traces_hz - plain_replay()).max() < 0.01


@needs_data
def test_the_british_case_follows_the_measured_frequency(replayed):
    path = DATA / "gb-2019" / "frequency.csv"
    errors = overlay(replayed, path, at="15:52:33")
    assert errors.measured_hz.values.tolist() == pd.read_csv(path).f[153:254].tolist()
    assert abs(errors.nadir_error_hz) < 0.05
    assert errors.rms_error_hz < 0.07


def test_the_first_losses_are_held_by_what_the_settled_band_needs():
    """At 49.5 Hz the load gives 346.5 MW and the contracted response 1,090, of the 1,561 MW."""
    result = secure(load_case("gb-2019-first-losses"), workers=1)
    assert result.status == "secure"
    assert result.schedule.series("more slow", "response_up_mw")[0] == pytest.approx(124.5, abs=8)
