"""The schema of buses, branches and units. Validation, assumptions and the format's reference page all come from it."""

from typing import Any, Literal, Self

from pydantic import model_validator

from .record import RawFields, Record, column, require

Technology = Literal["steam", "combined_cycle", "gas_turbine", "hydro", "nuclear", "condenser"]

#: Typical values, for units whose data leave them out.
TECHNOLOGY_DEFAULTS: dict[str, dict[str, float | str]] = {
    "steam": {"inertia_s": 4.0, "governor": "steam", "valve_time_s": 0.3, "hp_fraction": 0.3},
    "combined_cycle": {"inertia_s": 5.0, "governor": "steam", "valve_time_s": 0.5, "hp_fraction": 0.6},
    "gas_turbine": {"inertia_s": 4.0, "governor": "gas", "valve_time_s": 0.4, "hp_fraction": 0.3},
    "hydro": {"inertia_s": 3.0, "governor": "hydro", "valve_time_s": 0.5, "hp_fraction": 0.3},
    "nuclear": {"inertia_s": 5.0, "governor": "none", "valve_time_s": 0.3, "hp_fraction": 0.3},
    "condenser": {"inertia_s": 1.0, "governor": "none", "valve_time_s": 0.3, "hp_fraction": 0.3},
}


def _typical(field: str, meaning: str, **bounds: Any) -> Any:
    def derive(row: RawFields) -> float | str:
        return TECHNOLOGY_DEFAULTS[row["technology"]][field]

    return column(meaning, derive=derive, rule="by technology", assumed=True, **bounds)


def share_of(field: str, factor: float, meaning: str, **bounds: Any) -> Any:
    def derive(row: RawFields) -> float:
        return round(factor * row.get(field, 0.0), 6)

    return column(meaning, derive=derive, rule=f"{factor:g} × {field}", assumed=True, **bounds)


class Named(Record):
    name: str = column("a unique name.", min_length=1)


class Bus(Named):
    """An AC bus with its load. Buses joined by branches form one synchronous area.

    Example:
        >>> from ridethrough.scenarios import Bus
        >>> bus = Bus(name="north", load_mw=300, load_mvar=60)
        >>> bus.v_min_pu, bus.v_max_pu
        (0.9, 1.1)
    """

    area: str | None = column("the name of its synchronous area.", None, rule="numbered in order of appearance")
    zone: str | None = column("a region within the area, for reserves and PV drops.", None, rule="its area")
    base_kv: float = column("the nominal voltage.", 230.0, gt=0)
    load_mw: float = column("the active load, before its profile.", 0.0)
    load_mvar: float = column("the reactive load, before its profile.", 0.0)
    load_profile: str | None = column("the profile that multiplies both loads.", None, rule="constant")
    load_mvar_profile: str | None = column("another profile for the reactive load.", None, rule="load_profile")
    shunt_mw: float = column("the power that a shunt draws at 1 pu.", 0.0)
    shunt_mvar: float = column("the reactive power that a shunt gives at 1 pu.", 0.0)
    v_min_pu: float = column("the lowest voltage before an event.", 0.9, assumed=True, ge=0, le=1.5)
    v_max_pu: float = column("the highest voltage before an event.", 1.1, assumed=True, gt=0, le=2)

    reference: bool = column("whether its unit balances the source's own operating point.", False)
    one_customer: bool = column("whether its whole load can be lost at once, which makes that a credible loss.", False)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require(self.v_min_pu <= self.v_max_pu, "v_min_pu", "it is above v_max_pu", "Swap or correct them.")
        return self


class Branch(Named):
    """A line or transformer as a π section, per unit on `base_mva`.

    Example:
        >>> from ridethrough.scenarios import Branch
        >>> Branch(name="tie", from_bus="north", to_bus="south", x_pu=0.1, rating_mva=400).emergency_rating_mva
        400.0
    """

    from_bus: str = column("the bus on the tap side.")
    to_bus: str = column("the other bus.")
    r_pu: float = column("the series resistance.", 0.0)
    x_pu: float = column("the series reactance, not zero.")
    b_pu: float = column("the total charging susceptance.", 0.0)
    tap: float = column("the off-nominal turns ratio; 1 for a line.", 1.0, ge=0.5, le=2)
    shift_deg: float = column("the phase shift.", 0.0, ge=-180, le=180)
    rating_mva: float | None = column("the limit before an event.", None, rule="no limit", assumed=True, gt=0)
    emergency_rating_mva: float | None = column(
        "the limit at the end of an event.",
        derive=lambda row: row.get("rating_mva"),
        rule="rating_mva",
        assumed=True,
        gt=0,
    )
    angle_min_deg: float = column("with `--network ac`: the lowest angle across it.", -360.0)
    angle_max_deg: float = column("with `--network ac`: the highest.", 360.0)

    @model_validator(mode="after")
    def _physical(self) -> Self:
        require(self.x_pu != 0, "x_pu", "the reactance is zero", "Merge the two buses, or give a small value.")
        require(self.from_bus != self.to_bus, "to_bus", "both ends are the same bus", "Correct one end.")
        return self


class Unit(Named):
    """A synchronous machine. Inertia and droop are on `rating_mva`.

    Example:
        >>> from ridethrough.scenarios import Unit
        >>> unit = Unit(name="G1", bus="north", technology="hydro", p_max_mw=200)
        >>> unit.rating_mva, unit.inertia_s, unit.governor
        (230.0, 3.0, 'hydro')
    """

    bus: str = column("the bus it feeds.")
    technology: Technology = column("the kind of plant, which picks the defaults.", "steam", assumed=True)
    p_max_mw: float = column("the highest output, which is also the governor's upper limit.", ge=0)
    p_min_mw: float = column("the lowest output while on, which is also the governor's lower limit.", 0.0)
    p_max_profile: str | None = column("the profile, in MW, that lowers p_max_mw. At 0 the unit is off.", None)
    p_min_profile: str | None = column("the profile, in MW, that replaces p_min_mw.", None)
    rating_mva: float = share_of("p_max_mw", 1.15, "the machine's rating.", gt=0)
    q_min_mvar: float = share_of("rating_mva", -0.3, "the lowest reactive output before an event.")
    q_max_mvar: float = share_of("rating_mva", 0.5, "the highest reactive output before an event.")
    v_set_pu: float = column("the voltage it holds at its bus.", 1.0, assumed=True, ge=0.5, le=1.5)
    q_set_mvar: float | None = column(
        "the reactive output that it holds instead before an event, unless the schedule gives a voltage.", None
    )
    q_slack_mvar: float | None = column(
        "a reactive output beyond its limits that it may reach as a slack, unless the schedule gives a voltage.", None
    )
    p_set_mw: float | None = column("its output in the source's own operating point.", None)

    no_load_cost_per_h: float = column("the cost of being on.", 0.0)
    cost_per_mwh: float = column("the linear cost term.", 0.0)
    cost_profile: str | None = column("the profile that replaces cost_per_mwh.", None)
    cost_per_mw2h: float = column("the quadratic cost term.", 0.0)
    start_cost: float = column("the cost of a hot start.", 0.0, ge=0)
    warm_start_cost: float | None = column("the cost of a start after warm_after_h off.", None, ge=0)
    warm_after_h: float | None = column("the time off from which a start is warm.", None, ge=0)
    cold_start_cost: float | None = column("the cost of a start after cold_after_h off.", None, ge=0)
    cold_after_h: float | None = column("the time off from which a start is cold.", None, ge=0)
    stop_cost: float = column("the cost of a shut-down.", 0.0, ge=0)

    min_up_h: float = column("the shortest run.", 0.0, ge=0)
    min_down_h: float = column("the shortest time off.", 0.0, ge=0)
    ramp_mw_per_h: float | None = column("the fastest change of output.", None, rule="no limit", gt=0)
    ramp_down_mw_per_h: float | None = column(
        "the fastest fall, where it differs.", derive=lambda row: row.get("ramp_mw_per_h"), rule="ramp_mw_per_h", gt=0
    )
    start_ramp_mw: float | None = column(
        "the highest output in the first period on.", None, rule="one period's ramp, at least the minimum output", ge=0
    )
    stop_ramp_mw: float | None = column(
        "the highest output in the last period on.", None, rule="one period's ramp, at least the minimum output", ge=0
    )
    run_up_mw_per_h: float | None = column(
        "how fast it rises from a start to p_min_mw.", None, rule="within its first period", gt=0
    )
    run_down_mw_per_h: float | None = column(
        "how fast it falls from p_min_mw to a stop.", None, rule="within its last period", gt=0
    )
    corrective_mw: float | None = column(
        "how far it may be re-dispatched after an outage.", None, rule="its ramp for corrective_minutes", ge=0
    )
    must_run: bool = column("whether it is on whenever it is available.", False)
    initial_status_h: float | None = column(
        "the hours on (positive) or off (negative) before period 1.", None, rule="free", assumed=True
    )
    initial_p_mw: float | None = column("the output before period 1.", None, rule="no ramp limit into period 1", ge=0)

    inertia_s: float = _typical("inertia_s", "the inertia constant H, in seconds.", gt=0, le=100)
    governor: Literal["steam", "gas", "hydro", "none"] = _typical("governor", "the turbine and governor model.")
    regulation: Literal["always", "optional"] = column(
        "whether the governor acts whenever the unit is on, or only where the schedule says so.", "always"
    )
    droop_pu: float = column(
        "the permanent droop, per unit: 0.05 for 5%. Above 0.5 only with its own models.", 0.05, assumed=True, gt=0
    )
    dead_band_hz: float = column("the governor's dead band, each way.", 0.036, assumed=True, ge=0, le=1)
    valve_time_s: float = _typical("valve_time_s", "the lag of the valve or gate.", ge=0)
    hp_fraction: float = _typical("hp_fraction", "steam: the share of power ahead of the reheater.", ge=0, le=1)
    reheat_time_s: float = column("steam: the reheater's lag.", 8.0, assumed=True, gt=0)
    fuel_time_s: float = column("gas: the lag of the fuel system and turbine.", 0.5, assumed=True, gt=0)
    water_time_s: float = column("hydro: the water starting time.", 1.0, assumed=True, gt=0)
    transient_droop_pu: float = column("hydro: the temporary droop, per unit.", 0.38, assumed=True, gt=0)
    reset_time_s: float = column("hydro: the reset time of the temporary droop.", 5.0, assumed=True, gt=0)
    unsupported_model: str | None = column(
        "what it really is, where its machine or governor only stands in. See `accept_substitutes`.", None
    )
    response_up_cost_per_mwh: float = column("the price of upward regulating reserve.", 0.0, ge=0)
    response_down_cost_per_mwh: float = column("the price of downward regulating reserve.", 0.0, ge=0)
    secondary_cost_per_mwh: float = column("the price of reserve for secondary regulation.", 0.0, ge=0)
    field_limit_pct: float = column(
        "the field current that its limiter allows, against that at `p_max_mw` and `q_max_mvar`.",
        110.0,
        assumed=True,
        ge=50,
    )
    field_delay_s: float = column("how long the limiter lets it exceed that.", 10.0, assumed=True, gt=0, le=300)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require(self.p_min_mw <= self.p_max_mw, "p_min_mw", "it is above p_max_mw", "Swap or correct them.")
        require(self.q_min_mvar <= self.q_max_mvar, "q_min_mvar", "it is above q_max_mvar", "Swap or correct them.")
        require(self.rating_mva > 0, "rating_mva", "a unit with no active power needs a rating", "Give it in MVA.")
        require(self.p_max_mw <= 1.5 * self.rating_mva, "rating_mva", "it is far below p_max_mw", "Give it in MVA.")
        for field, ramp_mw in (("start_ramp_mw", self.start_ramp_mw), ("stop_ramp_mw", self.stop_ramp_mw)):
            problem = "it is below p_min_mw, so the unit could never start or stop"
            require(ramp_mw is None or ramp_mw >= self.p_min_mw, field, problem, "Raise it to p_min_mw or more.")
        for heat in ("warm", "cold"):
            paired = (getattr(self, f"{heat}_start_cost") is None) == (getattr(self, f"{heat}_after_h") is None)
            require(paired, f"{heat}_after_h", f"it goes with {heat}_start_cost", "Give both or neither.")
        hours = [after_h for after_h, _ in self.start_costs]
        costs = [cost for _, cost in self.start_costs]
        require(hours == sorted(hours), "cold_after_h", "it is below warm_after_h", "Swap or correct them.")
        require(costs == sorted(costs), "start_cost", "a colder start costs less than a hotter one", "Reorder them.")
        require(self.initial_status_h != 0, "initial_status_h", "0 is neither on nor off", "Use a signed time.")
        has_runs = bool(self.run_up_mw_per_h or self.run_down_mw_per_h)
        problem = "a unit that runs up or down needs a constant minimum"
        require(not (has_runs and self.p_min_profile), "p_min_profile", problem, "Give p_min_mw alone.")
        if self.initial_p_mw is not None:
            status_h = self.initial_status_h
            require(status_h is not None, "initial_status_h", "initial_p_mw needs it", "Give the hours on or off.")
            low, high = (0 if has_runs else self.p_min_mw, self.p_max_mw) if (status_h or 0) > 0 else (0, 0)
            problem = f"it is outside the {low:g} to {high:g} MW that initial_status_h allows"
            require(low <= self.initial_p_mw <= high, "initial_p_mw", problem, "Correct one of them.")
        return self

    @property
    def start_costs(self) -> list[tuple[float, float]]:
        """(Hours off from which it applies, cost) for each kind of start, hottest first."""
        colder = [(self.warm_after_h, self.warm_start_cost), (self.cold_after_h, self.cold_start_cost)]
        return [(0.0, self.start_cost)] + [(h, cost) for h, cost in colder if h is not None and cost is not None]

    @property
    def inertia_mws(self) -> float:
        return self.inertia_s * self.rating_mva


class CostPoint(Record):
    """A point of a unit's piecewise-linear cost, which adds to its polynomial terms and need not be convex.

    Example:
        >>> from ridethrough.scenarios import CostPoint
        >>> CostPoint(unit="G1", p_mw=50, cost_per_h=900)
        CostPoint(unit='G1', p_mw=50.0, cost_per_h=900.0)
    """

    unit: str = column("the unit. Its points must rise in p_mw and span p_min_mw to p_max_mw.")
    p_mw: float = column("the output.")
    cost_per_h: float = column("the cost at that output.")


class Machine(Named):
    """The GENROU machine and SEXS exciter of the unit with this name, per unit on its rating.

    Example:
        >>> from ridethrough.scenarios import Machine
        >>> machine = Machine(name="G1", xd1_pu=0.25)
        >>> machine.xd1_pu, machine.xd_pu
        (0.25, 1.8)
    """

    xl_pu: float = column("the leakage reactance.", 0.15, assumed=True, ge=0)
    xd_pu: float = column("the d-axis synchronous reactance.", 1.8, assumed=True, gt=0)
    xq_pu: float = column("the q-axis synchronous reactance.", 1.7, assumed=True, gt=0)
    xd1_pu: float = column("the d-axis transient reactance.", 0.3, assumed=True, gt=0)
    xq1_pu: float = column("the q-axis transient reactance.", 0.55, assumed=True, gt=0)
    x2_pu: float = column("the subtransient reactance of both axes.", 0.22, assumed=True, gt=0)
    td1_s: float = column("the d-axis transient open-circuit time.", 7.0, assumed=True, gt=0)
    td2_s: float = column("the d-axis subtransient open-circuit time.", 0.03, assumed=True, gt=0)
    tq1_s: float = column("the q-axis transient open-circuit time.", 0.5, assumed=True, gt=0)
    tq2_s: float = column("the q-axis subtransient open-circuit time.", 0.05, assumed=True, gt=0)
    exciter_gain: float = column("the exciter's gain K.", 100.0, assumed=True, gt=0)
    exciter_lead_ratio: float = column("the exciter's TA/TB.", 0.1, assumed=True, ge=0)
    exciter_lag_s: float = column("the exciter's TB.", 10.0, assumed=True, gt=0)
    exciter_time_s: float = column("the exciter's TE.", 0.1, assumed=True, gt=0)
    field_min_pu: float = column("the lowest field voltage.", -4.0, assumed=True)
    field_max_pu: float = column("the highest field voltage.", 5.0, assumed=True, gt=0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        ordered = self.xl_pu < self.x2_pu <= self.xd1_pu <= self.xd_pu and self.x2_pu <= self.xq1_pu <= self.xq_pu
        require(ordered, "x2_pu", "the reactances are out of order", "Keep xl < x2 ≤ xd1 ≤ xd and x2 ≤ xq1 ≤ xq.")
        return self
