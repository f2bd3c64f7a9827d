"""What the tests of the readers share."""

from ridethrough.validation import opf


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def solved_voltages_pu(case):
    return opf(case, power_flow=True).to_dataset().base_voltage_pu.isel(period=0)
