"""The typed edge to ANDES: a system that touches none of the user's files, and refuses what ANDES would ignore."""

import io
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from andes.core.discrete import AntiWindup
from andes.io import json

from ...scenarios.arrays import Floats, Integers
from .codegen import bare_system, generated_equations
from .errors import SimulationError

#: A parameter's value, or the name or number of the device that it refers to.
Value = float | int | str
#: (Lower limit, upper limit, the constant that holds the limited signal's value at the start).
LimitedSignal = tuple[str | None, str, str]


class JacobianBlock(NamedTuple):
    """Some entries of the Jacobian. `update_jacobian` rewrites `values` in place."""

    rows: Integers
    columns: Integers
    values: Floats


class AndesSystem:
    """Devices are added, and then it is initialised. Addresses are those in one vector of the states and the rest."""

    def __init__(self, base_mva: float, frequency_hz: float) -> None:
        #: ANDES's own object, whose attributes are made at run time.
        self.native: Any = bare_system()
        self.native.codegen._expand_pycode(generated_equations())
        self.native.with_calls = True
        # ANDES takes a bus with no line for a dead one, and zeroes its equations. Our areas all have a machine.
        self.native.conn.check_connectivity = lambda *_, **__: None
        self._active: dict[str, Any] = {}
        self.configure(None, mva=base_mva, freq=frequency_hz)

    def configure(self, part: str | None, **options: Value) -> None:
        """Set options of a model, a routine or the whole. ANDES's `config_option` would rewrite the generated code."""
        config = self.native.config if part is None else getattr(self.native, part).config
        for name, value in options.items():
            if not hasattr(config, name):
                raise SimulationError(f"ANDES has no option {name!r}")
            setattr(config, name, value)

    def add(self, model: str, /, **parameters: Value) -> Value:
        """Returns what other devices refer to the new one by."""
        if model not in self.native.models:
            raise SimulationError(f"ANDES has no model {model!r}")
        if unknown := parameters.keys() - self.native.models[model].params.keys():
            raise SimulationError(f"ANDES's {model} has no parameter {min(unknown)!r}")
        return self.native.add(model, parameters)

    def count(self, model: str) -> int:
        return self.native.models[model].n

    def takes(self, model: str, parameter: str) -> bool:
        parameters = self.native.models[model].params
        return parameter in parameters and parameters[parameter].export

    def numeric_parameters(self, model: str) -> set[str]:
        return set(self.native.models[model].num_params)

    def defaults(self, model: str) -> dict[str, float]:
        parameters = self.native.models[model].num_params
        return {name: float(each.default or 0) for name, each in parameters.items() if each.export and name != "u"}

    def limited_signals(self, model: str) -> tuple[LimitedSignal, ...]:
        """Those that one of our own models declares."""
        return getattr(self.native.models[model], "limited", ())

    def values(self, model: str, name: str) -> Floats:
        """By device: a parameter or a constant. Writing to it changes the system."""
        return getattr(self.native.models[model], name).v

    def switch_off(self, model: str, position: int) -> None:
        self.native.set_status(model, self.native.models[model].idx.v[position], 0)

    def to_json(self) -> str:
        text = io.StringIO()
        json.write(self.native, text, overwrite=True)
        return text.getvalue()

    def initialise(self) -> None:
        """Start from the voltages and outputs that the devices were given. Whether they are at rest is not checked."""
        native = self.native
        # Every device is in service, and passing that on takes a tenth of a run.
        native.propagate_init_status = lambda: None
        if not native.setup():
            raise SimulationError("ANDES could not link the models")
        for name, model in native.exist.pflow_tds.items():
            self.configure(name, allow_adjust=0)
            # The stepper holds states at their limits, and a start beyond one must show.
            for discrete in model.discrete.values():
                discrete.has_check_eq = False
            for state in model.states.values():
                if isinstance(state.discrete, AntiWindup):
                    state.discrete = None
        native.PFlow.init()
        native.PFlow.x_sol, native.PFlow.y_sol = native.dae.x.copy(), native.dae.y.copy()
        self.configure("TDS", test_init=0, criteria=0)
        native.TDS.init()
        self._active = {name: model for name, model in native.exist.pflow_tds.items() if not model._all_replaced}

    @property
    def states(self) -> int:
        return self.native.dae.n

    def time_constants(self) -> Floats:
        """By variable; 0 for an algebraic one."""
        return np.concatenate([self.native.dae.Tf, np.zeros(self.native.dae.m)])

    def addresses(self, model: str, name: str) -> Integers:
        """By device."""
        variable = getattr(self.native.models[model], name)
        return np.asarray(variable.a, dtype=np.int64) + (self.states if variable.v_code == "y" else 0)

    def variables_of(self, model: str, position: int) -> dict[str, int]:
        """By name: the addresses of one device's own variables."""
        names = self.native.models[model].cache.vars_int
        return {name: int(self.addresses(model, name)[position]) for name in names}

    def variables(self) -> Floats:
        """Their values, as last given to `residuals`, or at the start."""
        return np.concatenate([self.native.dae.x, self.native.dae.y])

    def residuals(self, values: Floats) -> Floats:
        """f and g, in T·dx/dt = f(x, y) and 0 = g(x, y)."""
        dae = self.native.dae
        dae.x[:], dae.y[:] = values[: dae.n], values[dae.n :]
        self.native.vars_to_models()
        self.native.TDS.fg_update(self._active)
        return np.concatenate([dae.f, dae.g])

    def limited_states(self) -> Integers:
        return np.concatenate([np.zeros(0, int), *(limiter.state.a for limiter in self.native.antiwindups)])

    def state_limits(self) -> tuple[Floats, Floats]:
        """The bounds on `limited_states`, at the values last given to `residuals`."""
        limiters = self.native.antiwindups
        return (
            np.concatenate([np.zeros(0), *(limiter.lower.v for limiter in limiters)]),
            np.concatenate([np.zeros(0), *(limiter.upper.v for limiter in limiters)]),
        )

    def jacobian_blocks(self) -> Iterator[JacobianBlock]:
        for model in self._active.values():
            for kind in ("fx", "fy", "gx", "gy", "fxc", "fyc", "gxc", "gyc"):
                first_row = self.states if kind[0] == "g" else 0
                first_column = self.states if kind[1] == "y" else 0
                for rows, columns, values in model.triplets.zip_ijv(kind):
                    yield JacobianBlock(np.asarray(rows) + first_row, np.asarray(columns) + first_column, values)

    def update_jacobian(self) -> None:
        """At the values last given to `residuals`."""
        for model in self._active.values():
            model.j_update()
