import pickle
from dataclasses import FrozenInstanceError

import pydantic
import pytest
from grids import triangle

from ridethrough.scenarios import load_case


def test_a_case_cannot_be_changed():
    case = triangle()
    with pytest.raises(FrozenInstanceError):
        case.units = ()
    with pytest.raises(pydantic.ValidationError):
        case.units[0].p_max_mw = 1
    with pytest.raises(ValueError, match="read-only"):
        case.load_mw[0, 0] = 1


def test_a_case_reaches_a_worker_after_its_matrices_were_factorised():
    case = load_case("ieee39-hvdc")
    case.network.ptdf(0)
    assert pickle.loads(pickle.dumps(case)).digest == case.digest
