"""Fills a template of this folder, with figures as images within the page."""

import base64
import io
import re
import warnings
from math import isnan
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from ...plots.style import style_context

_MOST_ROWS = 200


def image(figure: Figure) -> str:
    """As an image, an SVG can run nothing."""
    text = io.BytesIO()
    with style_context(), warnings.catch_warnings():
        # The browser draws the text, in fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None}, dpi=130)
    drawing = re.sub(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]", b" ", text.getvalue())
    return "data:image/svg+xml;base64," + base64.b64encode(drawing).decode()


def _number(value: float | None, digits: int = 0) -> str:
    return "–" if value is None or isnan(value) else f"{value:,.{digits}f}"


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.3g}%"


def render(template: str, **values: object) -> str:
    loader = FileSystemLoader(Path(__file__).parent)
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    pages.filters["number"] = _number
    pages.filters["percent"] = _percent
    return pages.get_template(template).render(**values, most_rows=_MOST_ROWS)
