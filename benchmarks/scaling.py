"""The 39-bus case at ten times its periods, its events or its buses. `run.py` times these."""

from ridethrough.scenarios import Bus, Case, EventStep, load_case

PERIODS = 6


def base() -> Case:
    """Six hours around noon, when all three events apply."""
    day = load_case("ieee39-hvdc")
    return day.replace(
        settings=day.settings.replace(periods=PERIODS),
        profiles=[profile.replace(values=profile.values[8 : 8 + PERIODS]) for profile in day.profiles],
        units=[unit.replace(initial_status_h=None, initial_p_mw=None) for unit in day.units],
    )


def more_periods(case: Case) -> Case:
    """Forwards and backwards in turn, so that the load never jumps."""
    profiles = [profile.replace(values=(profile.values + profile.values[::-1]) * 5) for profile in case.profiles]
    return case.replace(settings=case.settings.replace(periods=10 * case.periods), profiles=profiles)


def more_events(case: Case) -> Case:
    loaded = [bus.name for bus in case.buses if bus.load_mw > 100]
    steps = [
        EventStep(name=f"step {k}", kind="load_step", element=loaded[k % len(loaded)], mw=50 + 5 * k)
        for k in range(9 * len(case.events))
    ]
    return case.replace(events=[*case.events, *steps])


def more_buses(case: Case) -> Case:
    """Each branch is cut into sections, which leaves the grid nearly what it was."""
    buses, branches = list(case.buses), []
    for k, branch in enumerate(case.branches):
        count = 1 + 9 * len(case.buses) * (k + 1) // len(case.branches) - 9 * len(case.buses) * k // len(case.branches)
        inner = [Bus(name=f"{branch.name}/{i}", base_kv=345, v_min_pu=0.8, v_max_pu=1.2) for i in range(1, count)]
        names = [branch.from_bus, *(bus.name for bus in inner), branch.to_bus]
        section = {field: getattr(branch, field) / count for field in ("r_pu", "x_pu", "b_pu")}
        buses += inner
        branches += [
            branch.replace(name=f"{branch.name}/{i}", from_bus=names[i], to_bus=names[i + 1], **section).replace(
                tap=branch.tap if i == 0 else 1
            )
            for i in range(count)
        ]
    return case.replace(buses=buses, branches=branches)
