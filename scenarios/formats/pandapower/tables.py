"""The tables of a pandapower net, and the values in them."""

import logging
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from ...errors import InputError
from ...schema.record import RawFields

#: Tables of numbers that an empty net does not have.
FURTHER_TABLES = ("trafo_characteristic_table", "shunt_characteristic_table", "q_capability_curve_table")
#: Those of a net's own options for its power flow that change the grid's equations.
FLOW_OPTIONS = ("trafo_model", "switch_rx_ratio", "voltage_depend_loads", "distributed_slack")


#: By pandapower's index: the draft's row for each bus in service. Buses that a switch joins share one.
BusRows = dict[int, RawFields]


class Net(Protocol):
    """A `pandapowerNet`: tables and single values, by key or as attributes. Only the name tells which one is."""

    def __getattr__(self, name: str, /) -> Any: ...
    def __getitem__(self, name: str, /) -> Any: ...
    def __setitem__(self, name: str, value: object, /) -> None: ...
    def __iter__(self) -> Iterator[str]: ...


class NetRow(Protocol):
    """A row of one of its tables."""

    def get(self, column: str, /) -> Any: ...
    def items(self) -> Iterable[tuple[Hashable, object]]: ...


@contextmanager
def refusing(problem: str, remedy: str, where: str) -> Iterator[None]:
    """pandapower has no error of its own for bad tables, and gives its advice as warnings and logs."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError, Warning) as error:
        raise InputError(f"{problem}: {error!r}", remedy, where=where) from None
    finally:
        logger.setLevel(level)


def value_of(row: NetRow, column: str, default: float) -> float:
    import pandas

    value = row.get(column)
    return default if pandas.isna(value) else float(value)


def names_of(net: Net, table: str, stem: str) -> dict[int, str]:
    """By index: the table's own names if every row has a different one, and else the stem and the index."""
    rows = net[table]
    # NaN is not equal to itself.
    given = [name for name in rows.name if isinstance(name, str | int | float | np.number) and name == name]
    own = [str(name).strip() for name in given if str(name).strip()]
    if len(set(own)) == len(rows):
        return dict(zip(rows.index, own, strict=True))
    return {index: f"{stem} {index}".strip() for index in rows.index}


def result_of(net: Net, kind: str, index: int, column: str, default: float) -> float:
    results = net[f"res_{kind}"]
    return value_of(results.loc[index], column, default) if index in results.index else default
