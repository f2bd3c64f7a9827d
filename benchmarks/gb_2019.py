"""Replays Great Britain on 9 August 2019 against the measured frequency, and prices what would have held 49.2 Hz."""

import argparse
from pathlib import Path

from ridethrough.scenarios import Case, load_case
from ridethrough.validation import overlay, secure, validate
from ridethrough.validation.plots import plot_overlay
from ridethrough.validation.plots.style import ORANGE

EVENT_AT = "2019-08-09 15:52:33"
CREDIT = "Measured frequency: Supported by National Energy SO Open Data"
#: It makes the first dip as deep as it was.
LESS_DAMPING = {"load_damping": 580 * 50 / 29_000}


def with_ramp(case: Case, ramp_s: float | None) -> Case:
    """None leaves the inferred ramp out."""
    steps = [step for step in case.events if step.element != "unlisted"]
    ramps = [step.replace(ramp_s=ramp_s) for step in case.events if step.element == "unlisted" and ramp_s]
    return case.replace(events=steps + ramps)


def replay(trace: Path, picture: Path | None) -> None:
    case = load_case("gb-2019")
    runs = {model: (case, model) for model in ("andes", "single-bus", "sfr")}
    runs |= {f"ramp of {ramp_s} s": (with_ramp(case, ramp_s), "andes") for ramp_s in (1, 30)}
    runs["no ramp"] = with_ramp(case, None), "andes"
    runs["580 MW/Hz"] = load_case("gb-2019", settings=LESS_DAMPING), "andes"
    found = {}
    for name, (variant, model) in runs.items():
        errors = found[name] = overlay(validate(variant, "own", model=model), trace, at=EVENT_AT)
        print(
            f"{name}: nadir {errors.simulated_nadir_hz:.3f} Hz, off by {errors.nadir_error_hz:+.3f}; "
            f"RMS {errors.rms_error_hz:.3f}; first dip {errors.simulated_hz.sel(time_s=slice(0, 36)).min():.3f}"
        )
    if picture is not None:
        figure, plain = plot_overlay(found["andes"]), found["no ramp"]
        figure.axes[0].plot(plain.time_s, plain.simulated_hz, "--", color=ORANGE, label="without the inferred ramp")
        figure.axes[0].legend(frameon=False, fontsize=9)
        figure.supxlabel(CREDIT, fontsize=8)
        figure.savefig(picture, dpi=90)


def price() -> None:
    for name, settings in (
        ("nadir alone", {"limits.settled_band_hz": 0.8}),
        ("nadir alone, 580 MW/Hz", {"limits.settled_band_hz": 0.8} | LESS_DAMPING),
        ("back above 49.5 Hz", {}),
    ):
        case = load_case("gb-2019-first-losses", settings=settings)
        result = secure(case, gap=1e-6)
        assert result.schedule is not None
        more = [offer.name for offer in case.offers if not offer.min_mw]
        held = ", ".join(f"{offer} {result.schedule.series(offer, 'response_up_mw')[0]:.0f} MW" for offer in more)
        verdict = result.verdicts[0]
        print(
            f"{name}: {result.status}; {held}; {result.security_cost:,.0f} an hour; "
            f"nadir {verdict.nadir_hz:.3f} Hz, settles at {verdict.settled_hz:.3f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trace", type=Path, help="NESO's frequency by the second, with its columns dtm and f")
    parser.add_argument("--picture", type=Path, help="where to draw both curves")
    arguments = parser.parse_args()
    replay(arguments.trace, arguments.picture)
    price()
