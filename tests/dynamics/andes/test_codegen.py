import re

from ridethrough.dynamics.andes.codegen import generated_code
from ridethrough.dynamics.andes.models.diagram import Diagram


def subclasses(kind):
    return {each for child in kind.__subclasses__() for each in (child, *subclasses(child))}


def test_no_slope_divides_by_zero_at_a_limit():
    """SymPy writes x / sign(x) for the slope of an Abs that it cannot prove real, and a unit can start on its limit."""
    ours = {kind.__name__ for kind in subclasses(Diagram)}
    texts = {path.stem: path.read_text(encoding="utf-8") for path in generated_code().glob("*.py") if path.stem in ours}
    assert len(texts) > 30
    assert [name for name, text in texts.items() if re.search(r"/\(?sign\(", text)] == []
